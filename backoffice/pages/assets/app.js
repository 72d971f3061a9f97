// Choosing the view from the address, and keeping the dashboard up to date.

const POLL_MS = 1000;
const CONNECTION_NAMES = { live: "Live", waiting: "Waiting", reading: "Reading", lost: "Not live" };

const isLive = document.body.dataset.kind === "dashboard";
const source = isLive ? dashboardSource() : reportSource();
const shown = { address: null, view: null, version: null, fleetScroll: 0 };
// The views that a report has only if they were asked for.
const extras = [
  { name: "statement", id: "month-statement", draw: drawMonth },
  { name: "comparison", id: "rulebooks", draw: drawComparison },
].filter(({ name }) => source[name]);
let drawing = Promise.resolve();

function showOnly(id) {
  for (const each of ["nothing", "fleet", "day", "month-statement", "rulebooks"]) byId(each).hidden = each !== id;
  shown.view = id;
}

function showNothing(...message) {
  byId("nothing").replaceChildren(...present(message));
  showOnly("nothing");
}

function showBanner(message, kind) {
  const banner = Object.assign(byId("banner"), { hidden: !message, className: kind });
  if (banner.textContent !== message) banner.textContent = message;
}

function drawTabs(chosen) {
  const tab = (href, name) => element("a", { href, ariaCurrent: name === chosen ? "page" : null }, capitalised(name));
  byId("tabs").hidden = !extras.length;
  if (extras.length) fill("tabs", chosen, () => [tab("#", "fleet"), extras.map(({ name }) => tab(`#${name}`, name))]);
}

async function draw() {
  const address = location.hash.slice(1);
  const { resource, day } = Object.fromEntries(new URLSearchParams(address));
  const wantsDay = resource !== undefined && day !== undefined;
  const [fleet, view] = await Promise.all([source.fleet(), wantsDay && source.day(resource, day)]);
  const moved = address !== shown.address;
  const before = shown.view;
  if (before === "fleet") shown.fleetScroll = scrollY;
  shown.address = address;
  document.title = `${wantsDay ? `${resource}, ${day} · ` : ""}trueup ${document.body.dataset.kind}`;
  const extra = extras.find(({ name }) => name === address);
  drawTabs(extra?.name ?? "fleet");
  if (extra) {
    showOnly(extra.id);
    extra.draw(source[extra.name]);
    if (moved) scrollTo(0, 0);
  } else if (view) {
    showOnly("day");
    drawDay(view, fleet);
    if (moved && before !== "day") scrollTo(0, 0);
    await drawChart(view, source.loadCharts);
  } else if (wantsDay) {
    showNothing(`There is no statement for ${resource} on ${day}. `, element("a", { href: "#" }, "See the fleet"));
  } else if (fleet.units.length) {
    showOnly("fleet");
    drawFleet(fleet);
    if (moved) scrollTo(0, shown.fleetScroll);
  } else {
    showNothing(isLive ? "No statements yet. They will appear here as they are settled." : "These results hold no statements.", refusalNote(fleet.refused));
  }
}

// One drawing at a time. If it fails, another day's figures must not stay under this address.
function refresh() {
  drawing = drawing.then(draw).catch((error) => {
    shown.version = null;
    if (location.hash.slice(1) !== shown.address) showNothing("This view could not be loaded.");
    showBanner(`The page could not be drawn: ${error.message}`, "lost");
  });
  return drawing;
}

async function poll() {
  const { state, message, warning, version } = await source.state().catch(() => ({
    state: "lost",
    message: "Lost the dashboard's server, and trying again. The figures may be out of date.",
    version: shown.version,
  }));
  Object.assign(byId("connection"), { hidden: false, className: `badge ${state}`, textContent: CONNECTION_NAMES[state], title: message });
  showBanner([state !== "live" && message, warning].filter(Boolean).join(" "), state);
  if (version !== shown.version) {
    shown.version = version;
    await refresh();
  }
  setTimeout(poll, POLL_MS);
}

history.scrollRestoration = "manual";
addEventListener("hashchange", refresh);
addEventListener("resize", () => {
  chart.signature = null;
  if (shown.view === "day" && chart.loaded) plot();
});
byId("all-intervals").ontoggle = refresh;
byId("zoom-run").onclick = () => zoomTo(null);
byId("zoom-day").onclick = () => chart.view && zoomTo([0, new DayClock(chart.view).length]);
byId("month").onchange = ({ target }) => {
  fleetChoices.month = target.value;
  refresh();
};
if (isLive) poll();
else refresh();
