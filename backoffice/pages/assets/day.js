// One resource's day.

const STEP_PARTS = [["startup", "Start-up"], ["cost", "+ Offer cost"], ["revenue", "− Revenue"], ["offsets", "− Other credits"]];
const STEP_FIELDS = [
  ["step1_cost", "Step 1 cost"], ["step1_revenue", "Step 1 revenue"], ["step2_cost", "Step 2 cost"], ["step2_revenue", "Step 2 revenue"],
];

function drawDay(view, fleet) {
  const clock = new DayClock(view);
  const { resource, day, status } = view;
  const notes = dayNotes(view);
  drawChoices(view, fleet);
  fill("day-title", [resource, day, status, view.held, view.rules], () => [
    element("h1", {}, element("bdi", {}, resource), " ", badge(view.held ? "held" : status)),
    quiet(`${dateInWords(day)}${clock.changes ? ` (${clock.length / PER_HOUR} hours)` : ""} · rules: ${view.rules}`),
  ]);
  fill("day-notes", notes, () => notes.map(([kind, title, remarks]) => listNote(kind, title, remarks.map(remarkLine))));
  fill("day-figures", [status, view.held, view.credit, view.lost, view.other_losses, view.total, view.segments.length], () => dayFigures(view));
  fill("segments", [day, view.segments], () => view.segments.map((segment) => segmentPanel(segment, clock)));
  fill("statement", [view.lines, view.deviation_mwh, view.offer_deviation_mwh], () => [
    table(["Line", numeric("Dollars")], [...view.lines.map(([line, amount]) => [lineName(line), amount]), ["Total", view.total]], "summed"),
    quiet(`Deviations: ${view.deviation_mwh} MWh from dispatch, ${view.offer_deviation_mwh} MWh from offer changes.`),
  ]);
  fill("logs", view.logs, () => {
    const rows = view.logs.map(([moment, kind, id]) => [clock.time(clock.place(moment), true), inWords(kind), id]);
    return rows.length ? table([tight("Effective"), tight("Kind"), "Log"], rows) : quiet("None took effect on this day.");
  });
  fill("postings", view.postings, () => {
    const rows = view.postings.map(([line, kind, amount]) => [lineName(line), capitalised(kind), amount]);
    return rows.length ? table(["Line", "Kind", numeric("Dollars")], rows) : quiet("Nothing has been posted.");
  });
  if (byId("all-intervals").open) fill("intervals", [day, view.intervals], () => intervalTable(view, clock));
}

function drawChoices({ resource, day }, { units }) {
  const daysOf = (name) => units.find((unit) => unit.resource === name)?.days.map(([each]) => each) ?? [day];
  const days = daysOf(resource);
  const go = (name, to) => (location.hash = dayAddress(name, to));
  fillChoices("choose-unit", units.map((unit) => unit.resource), resource);
  fillChoices("choose-day", days, day);
  byId("choose-unit").onchange = ({ target: { value } }) => go(value, daysOf(value).includes(day) ? day : daysOf(value).at(-1));
  byId("choose-day").onchange = ({ target }) => go(resource, target.value);
  for (const [id, step] of [["earlier", -1], ["later", 1]]) {
    const neighbour = days[days.indexOf(day) + step];
    Object.assign(byId(id), { disabled: !neighbour, onclick: () => go(resource, neighbour) });
  }
}

function dayNotes({ status, held, obstacles, cautions, intervals }) {
  const inStep = intervals.status.every((each) => each === status || (each === null && status === "open"));
  const estimated = intervals.estimated.filter(Boolean).length;
  const telemetry = estimated ? ` Telemetry stands in for the meter in ${counted(estimated, "interval")}.` : "";
  return [
    status === "open" && ["open", `This day is still open. Its figures are estimates from the intervals so far, and are not billed.${telemetry}`, obstacles],
    held && ["incomplete", "This day is held. It is not billed until each hold is mended or waived.", obstacles],
    status === "incomplete" && !held && ["incomplete", "This day is incomplete, and these figures are not billed.", obstacles],
    cautions.length > 0 && ["warning", "Worth a look:", cautions],
    !inStep && ["warning", "Some of this statement's intervals have not been read, so the chart may not match it.", []],
  ].filter(Boolean);
}

function dayFigures(view) {
  const note = () => view.status !== "final" && element("span", { className: "quiet" }, STATUS_NOTES[view.held ? "held" : view.status]);
  const money = (amount) => ({ value: dollars(amount), note: note() });
  const unmeasured = { value: view.segments.length ? "Not measured" : "No eligible segment" };
  return [
    figure("Balancing operating reserve", money(view.credit)),
    figure("Lost by not following dispatch", view.lost === null ? unmeasured : money(view.lost)),
    view.other_losses.map(([title, amount]) => figure(title, money(amount))),
    figure("All lines", money(view.total)),
  ];
}

function segmentPanel(segment, clock) {
  const twoSteps = segment.steps.length === 2;
  const steps = segment.steps.map(({ number, shortfall, binds, parts }) => {
    const title = twoSteps ? `Step ${number}: at ${number === 1 ? "TRLD" : "the meter"}` : "Single step";
    const rows = STEP_PARTS.filter(([part]) => part in parts).map(([part, name]) => [name, parts[part]]);
    return element(
      "div",
      { className: `step${binds ? " binds" : ""}` },
      element("h3", {}, title, binds && badge("final", "Sets the credit")),
      table(["", numeric("")], [...rows, [shortfall.startsWith("-") ? "Shortfall (a profit)" : "Shortfall", shortfall]], "summed"),
    );
  });
  const rule = twoSteps ? "the smaller shortfall" : "the shortfall";
  return element(
    "section",
    { className: "panel" },
    element("h2", {}, `Segment ${segment.number}, ${clock.span(clock.place(segment.start), clock.place(segment.end))}`),
    element("div", { className: "steps" }, steps),
    element(
      "div",
      {},
      "The credit is ", element("b", {}, dollars(segment.credit)),
      segment.credit === ZERO ? `: ${rule} is not above zero.` : `, ${rule}.`,
      segment.costs.map(([cause, amount]) => [` ${cause} cost `, element("b", {}, dollars(amount)), "."]),
      element("span", { className: "quiet" }, " Each part is rounded by itself."),
    ),
  );
}

function intervalTable(view, clock) {
  const fields = [...seriesOf(view).map(({ field, name, unit }) => [field, unit === "MW" ? `${name} MW` : name]), ...STEP_FIELDS];
  const columns = fields.map(([field]) => valuesOf(view, field));
  const rows = view.intervals.status.map((_, index) => [
    clock.time(index), clock.hourEnding(index), ...columns.map((values) => values[index] ?? NO_VALUE), eligibility(view.intervals, index),
  ]);
  return table(["Start", "Hour", ...fields.map(([, name]) => numeric(name)), "Eligibility"], rows);
}
