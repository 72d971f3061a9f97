// Building the page. Strings only ever become text nodes, so a name cannot become markup.

const byId = (id) => document.getElementById(id);
const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

function element(tag, properties, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...present(children));
  return node;
}

const quiet = (...children) => element("p", { className: "quiet" }, children);
const badge = (status, text = capitalised(status)) => element("span", { className: `badge ${status}` }, text);
const dayAddress = (resource, day) => `#${new URLSearchParams({ resource, day })}`;
const dayLink = (resource, day, text) => element("a", { href: dayAddress(resource, day) }, text);
const numeric = (title) => ({ title, className: "number" });
const tight = (title) => ({ title, className: "tight" });
const bold = (text) => element("b", {}, text);
const figures = (...each) => element("div", { className: "figures" }, each);
const panel = (id, title, content) => element("section", { id, className: "panel scrolls-sideways" }, element("h2", {}, title), content);

function figure(title, ...lines) {
  const rows = present(lines).map(({ value, note }) => element("div", {}, element("b", {}, value), " ", note));
  return element("section", { className: "panel" }, element("h2", {}, title), rows);
}

function table(columns, rows, className = "") {
  const cell = (tag, index, content) => element(tag, { className: columns[index].className ?? "" }, content);
  const head = element("tr", {}, columns.map((column, index) => cell("th", index, column.title ?? column)));
  const body = rows.map((row) => element("tr", {}, row.map((content, index) => cell("td", index, content))));
  return element("table", { className }, element("thead", {}, head), element("tbody", {}, body));
}

const drawnFrom = new Map();

// Redraws a part only when its data has changed, and keeps its scroll position and the keyboard's focus.
function fill(id, data, draw) {
  const signature = JSON.stringify(data);
  if (drawnFrom.get(id) === signature) return;
  drawnFrom.set(id, signature);
  const part = byId(id);
  const { scrollTop, scrollLeft } = part;
  const focused = part.contains(document.activeElement) && document.activeElement.href;
  part.replaceChildren(...present([draw()]));
  Object.assign(part, { scrollTop, scrollLeft });
  if (focused) [...part.querySelectorAll("a")].find((link) => link.href === focused)?.focus({ preventScroll: true });
}

function fillChoices(id, values, chosen, label = (value) => value) {
  fill(id, values, () => values.map((value) => element("option", { value }, label(value))));
  if (byId(id).value !== chosen) byId(id).value = chosen;
}
