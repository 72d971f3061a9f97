// The fleet view.

const DAYS_AT_ONCE = 31;
const ATTENTION_AT_FIRST = 100;
const STATUS_NOTES = { final: "final", open: "open, an estimate", incomplete: "incomplete, not billed", held: "held, not billed" };

const fleetChoices = { month: null, allAttention: false };

function drawFleet(fleet) {
  const { days, units, counts } = fleet;
  const statuses = counts.map(([status]) => status);
  const columns = statuses.map((status) => numeric(capitalised(status)));
  const amounts = (sum, absent = NO_VALUE) => statuses.map((status) => sum[status] ?? absent);
  const period = days.length > 1 ? `${days[0]} to ${days.at(-1)}` : dateInWords(days[0]);

  if (fleet.alerts) drawAlerts(fleet.alerts);
  byId("scope").textContent = `${counted(units.length, "unit")} · ${period} · rules: ${fleet.rules.join(", ")}`;
  byId("loser-count").textContent = fleet.losers.length ? counted(fleet.losers.length, "unit") : "";
  byId("attention-count").textContent = fleet.attention.length ? counted(fleet.attention.length, "statement") : "";
  fill("fleet-figures", [counts, fleet.credit, fleet.lost, fleet.other_losses, fleet.total, fleet.single_step_days], () => fleetFigures(fleet));
  fill("totals", [statuses, fleet.lines, fleet.total], () => {
    const rows = fleet.lines.map(([line, sum]) => [lineName(line), ...amounts(sum, ZERO)]);
    return table(["Line", ...columns], [...rows, ["Total", ...amounts(fleet.total)]], "summed");
  });
  const ranking = (losers) => table(
    ["Unit", tight("Worst day"), ...columns],
    losers.map(({ resource, day, lost }) => [dayLink(resource, day, resource), day, ...amounts(lost)]),
  );
  fill("losers", [statuses, fleet.losers, fleet.single_step_days, isUnsplit(fleet)], () => {
    const unmeasured = present([
      fleet.single_step_days > 0 && quiet(
        `Not measured for ${counted(fleet.single_step_days, "statement")} under the single-step method, which has no step 1.`,
      ),
      isUnsplit(fleet) && quiet("Older results do not split a loss by cause. Replay their events to split it."),
    ]);
    if (!fleet.losers.length) return unmeasured.length ? unmeasured : quiet("No unit lost anything this way.");
    return [unmeasured, ranking(fleet.losers)];
  });
  fill("other-losses", [statuses, fleet.other_losses], () => fleet.other_losses.map(({ title, losers }) => element(
    "section",
    { className: "panel" },
    element("h2", {}, title, " ", element("span", { className: "quiet" }, counted(losers.length, "unit"))),
    element("div", { className: "scrolls" }, ranking(losers)),
  )));
  fill("attention", [fleet.attention, fleet.refused, fleetChoices.allAttention], () => attentionList(fleet));

  const shownDays = chooseDays(days);
  fill("units", [statuses, units, shownDays], () => {
    const numbers = shownDays.map((day) => element("span", { title: day }, Number(day.slice(8))));
    const rows = units.map((unit) => [
      dayLink(unit.resource, unit.days.at(-1)[0], unit.resource), ...amounts(unit.credit), dayStrip(unit, shownDays),
    ]);
    return table([tight("Unit"), ...columns, { title: element("div", { className: "strip" }, numbers) }], rows);
  });
}

const isUnsplit = (fleet) => fleet.other_losses.some(({ cause }) => cause === "not_split");

function fleetFigures(fleet) {
  const note = (status) => element("span", { className: "quiet" }, status);
  const apart = (sum) => fleet.counts.map(([status]) => ({ value: status in sum ? dollars(sum[status]) : NO_VALUE, note: note(status) }));
  const unmeasured = isUnsplit(fleet) || (fleet.single_step_days > 0 && !Object.keys(fleet.lost).length);
  return [
    figure("Balancing operating reserve", apart(fleet.credit)),
    figure("Lost by not following dispatch", unmeasured ? { value: "Not measured" } : apart(fleet.lost)),
    fleet.other_losses.map(({ title, lost }) => figure(title, apart(lost))),
    figure("All lines", apart(fleet.total)),
    figure("Daily statements", fleet.counts.map(([status, count]) => ({ value: count.toLocaleString("en-US"), note: note(status) }))),
  ];
}

function attentionList(fleet) {
  const { attention, refused } = fleet;
  if (!attention.length && !refused.count) return quiet("No incomplete days, findings or refused events.");
  const shown = fleetChoices.allAttention ? attention : attention.slice(0, ATTENTION_AT_FIRST);
  const rows = shown.map(({ resource, day, kind, remarks, more }) => [
    element("span", { className: `badge is-${kind}` }, capitalised(kind)),
    dayLink(resource, day, resource),
    day,
    [remarks.map((remark) => element("div", {}, remarkLine(remark))), more >= remarks.length && more > 0 && `And ${more + 1 - remarks.length} more.`],
  ]);
  const showAll = () => {
    fleetChoices.allAttention = true;
    refresh();
  };
  return [
    refusalNote(refused),
    rows.length > 0 && table(["", tight("Unit"), tight("Day"), "Why"], rows),
    shown.length < attention.length && element("button", { onclick: showAll }, `Show all ${attention.length}`),
  ];
}

function refusalNote({ count, first, latest }) {
  // The rejected topic does not say which refusals still stand, and old ones must not crowd out the new.
  const [which, shown] = isLive ? ["latest", latest] : ["first", first];
  const caveat = isLive ? ", counting any since mended or waived" : "";
  const title = `${counted(count, "event")} refused${caveat}${count > shown.length ? `; the ${which} ${shown.length}:` : ":"}`;
  return count > 0 && listNote("incomplete", title, shown.map(([place, reason]) => `${place}: ${reason}`));
}

function remarkLine({ label, text, id }) {
  const code = element("code", {}, id);
  // Not navigator.clipboard, which a dashboard on plain HTTP does not get.
  const copy = ({ target }) => {
    getSelection().selectAllChildren(code);
    target.textContent = document.execCommand("copy") ? "Copied" : "Press Ctrl-C";
  };
  return [label && element("b", {}, `${label}: `), text, id && [" ", code, " ", element("button", { className: "copy", onclick: copy }, "Copy id")]];
}

function listNote(kind, title, items) {
  const list = items.length > 0 && element("ul", {}, items.map((item) => element("li", {}, item)));
  return element("div", { className: `note ${kind}` }, title, list);
}

// A long history is shown a month at a time.
function chooseDays(days) {
  const months = [...new Set(days.map((day) => day.slice(0, 7)))];
  const all = days.length <= DAYS_AT_ONCE;
  byId("month").hidden = all;
  if (all) return days;
  if (!months.includes(fleetChoices.month)) fleetChoices.month = months.at(-1);
  fillChoices("month", months, fleetChoices.month, monthInWords);
  return days.filter((day) => day.startsWith(fleetChoices.month));
}

function dayStrip(unit, days) {
  const own = new Map(unit.days.map((each) => [each[0], each]));
  return element("div", { className: "strip" }, days.map((day) => {
    if (!own.has(day)) return element("span");
    const [, status, credit, lost] = own.get(day);
    return element("a", {
      href: dayAddress(unit.resource, day),
      className: `cell ${status}${credit === ZERO ? "" : " paid"}${lost ? " lost" : ""}`,
      title: `${unit.resource}, ${day}: ${dollars(credit)}, ${STATUS_NOTES[unit.held.includes(day) ? "held" : status]}`,
    });
  }));
}
