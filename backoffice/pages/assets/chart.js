// A day's chart. Plotly reads markup in its labels, so it gets only our own words and numbers; the tooltip is ours.

const SERIES = [
  { field: "da_mw", name: "Day-ahead", unit: "MW", line: { color: "#8b97a4", width: 1.5, dash: "dash" } },
  { field: "basepoint_mw", name: "Basepoint", unit: "MW", line: { color: "#e39a2d", width: 1.5 } },
  { field: "trld_mw", name: "TRLD", unit: "MW", line: { color: "#3d8be0", width: 3 } },
  { field: "meter_mw", name: "Meter", unit: "MW", line: { color: "#1c2733", width: 1.6 } },
  { field: "estimate_mw", name: "Telemetry estimate", unit: "MW", line: { color: "#c2452d", width: 1.6 } },
  { field: "rt_lmp", name: "Real-time LMP", unit: "$/MWh", line: { color: "#8556b8", width: 1.6 } },
  { field: "da_lmp", name: "Day-ahead LMP", unit: "$/MWh", line: { color: "#b79fd1", width: 1.5, dash: "dash" } },
];
const SEGMENT_COLORS = { 1: "rgba(52, 160, 110, 0.13)", 2: "rgba(227, 180, 45, 0.16)" };
const LABEL_ROWS = 3;
const LABEL_HEIGHT = 14;

// `zoom` is null until the user chooses a range.
const chart = { view: null, zoom: null, signature: null, loaded: false };

const seriesOf = ({ intervals }) => SERIES.filter(({ field }) => field !== "estimate_mw" || intervals.estimated.includes(true));

// An estimate is never shown as a meter read. Where a unit is not tracked its TRLD is only a copy of its meter.
function valuesOf({ intervals }, field) {
  if (field === "meter_mw" || field === "estimate_mw") {
    return intervals.meter_mw.map((mw, index) => (Boolean(intervals.estimated[index]) === (field === "estimate_mw") ? mw : null));
  }
  return field === "trld_mw" ? intervals.trld_mw.map((mw, index) => (intervals.tracked[index] ? mw : null)) : intervals[field];
}

// Each value holds for its whole interval, and an unknown one breaks the line.
function stepTrace(view, { field, name, unit, line }) {
  const values = valuesOf(view, field);
  return {
    name,
    line,
    mode: "lines",
    hoverinfo: "skip",
    yaxis: unit === "MW" ? "y" : "y2",
    showlegend: values.some((value) => value !== null),
    x: values.flatMap((_, index) => [index, index + 1]),
    y: values.flatMap((value) => Array(2).fill(value === null ? null : Number(value))),
  };
}

// Unseen points in every interval, so that a gap has a tooltip too.
function hoverTrace(view, yaxis, field) {
  const level = Number(view.intervals[field].find((value) => value !== null) ?? 0);
  const x = view.intervals.status.map((_, index) => index + 0.5);
  return { x, y: x.map(() => level), yaxis, mode: "lines", line: { width: 0 }, hoverinfo: "none", showlegend: false };
}

function eligibleBands({ intervals }) {
  const bands = [];
  intervals.eligible.forEach((eligible, index) => {
    if (!eligible) return;
    const last = bands.at(-1);
    const number = intervals.segment[index] ?? 1;
    if (last?.x1 === index && last.legendgroup === String(number)) {
      last.x1 += 1;
      return;
    }
    bands.push({
      type: "rect", layer: "below", yref: "paper", x0: index, x1: index + 1, y0: 0, y1: 1, line: { width: 0 },
      fillcolor: SEGMENT_COLORS[number], name: `Eligible, segment ${number}`, legendgroup: String(number),
      showlegend: !bands.some((band) => band.legendgroup === String(number)),
    });
  });
  return bands;
}

function logMarks(view, clock, [from, to]) {
  const logs = view.logs.map(([moment, kind]) => ({ x: clock.place(moment), kind })).filter(({ x }) => x >= from && x <= to);
  const labelWidth = ((to - from) * 130) / byId("chart").clientWidth;
  const rowEnds = Array(LABEL_ROWS).fill(-Infinity);
  return {
    lines: logs.map(({ x }) => ({
      type: "line", yref: "paper", x0: x, x1: x, y0: 0, y1: 1, line: { color: "#5b6876", width: 1, dash: "dot" },
    })),
    labels: logs.flatMap(({ x, kind }) => {
      const row = rowEnds.findIndex((end) => end <= x);
      if (row < 0) return [];
      rowEnds[row] = x + labelWidth;
      return {
        x, y: 1, yref: "paper", yanchor: "bottom", yshift: LABEL_HEIGHT * row, showarrow: false,
        xanchor: x + labelWidth / 2 > to ? "right" : "center",
        text: `${inWords(kind)} ${clock.time(x, false)}`, font: { size: 11 },
      };
    }),
  };
}

function eligibleRange(view, clock) {
  if (!view.segments.length) return [0, clock.length];
  const first = Math.min(...view.segments.map(({ start }) => clock.place(start)));
  const last = Math.max(...view.segments.map(({ end }) => clock.place(end)));
  return [Math.max(0, first - PER_HOUR), Math.min(clock.length, last + PER_HOUR)];
}

function timeAxis(clock, range) {
  const room = Math.max(3, byId("chart").clientWidth / 75);
  const step = [1, 3, 6, 12, 24, 36].find((each) => (range[1] - range[0]) / each <= room) ?? 72;
  const tickvals = Array.from({ length: Math.floor(clock.length / step) + 1 }, (_, index) => index * step);
  return {
    range: [...range], tickvals, ticktext: tickvals.map((place) => clock.time(place).replace(" ", "<br>")),
    anchor: "y2", showgrid: false, zeroline: false, ticks: "outside", tickcolor: "#ccd4dc", tickangle: 0,
    showspikes: true, spikemode: "across", spikethickness: 1, spikedash: "solid", spikecolor: "#aab4bf",
  };
}

function plot() {
  const { view } = chart;
  const clock = new DayClock(view);
  const range = chart.zoom ?? eligibleRange(view, clock);
  const marks = logMarks(view, clock, range);
  const axis = (text, domain) => ({
    title: { text }, domain, fixedrange: true, gridcolor: "#edf0f3", zerolinecolor: "#ccd4dc", rangemode: "tozero",
  });
  const traces = [...seriesOf(view).map((each) => stepTrace(view, each)), hoverTrace(view, "y", "meter_mw"), hoverTrace(view, "y2", "rt_lmp")];
  const layout = {
    width: byId("chart").clientWidth,
    height: byId("chart").clientHeight,
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: "#5b6876" },
    margin: { l: 58, r: 20, t: 28 + Math.max(0, ...marks.labels.map(({ yshift }) => yshift)), b: 30 },
    legend: { orientation: "h", traceorder: "normal", y: clock.changes ? -0.12 : -0.08, yanchor: "top", uirevision: "kept" },
    hovermode: "x",
    xaxis: timeAxis(clock, range),
    yaxis: axis("MW", [0.34, 1]),
    yaxis2: axis("LMP, $/MWh", [0, 0.27]),
    shapes: [...eligibleBands(view), ...marks.lines],
    annotations: marks.labels,
  };
  return Plotly.react("chart", traces, layout, { displayModeBar: false, showTips: false, doubleClick: "autosize" });
}

function zoomTo(range) {
  chart.zoom = range;
  if (chart.loaded) plot();
}

async function drawChart(view, loadLibrary) {
  if (!window.Plotly) await loadLibrary();
  const signature = JSON.stringify([view.resource, view.day, view.intervals, view.logs, view.segments]);
  if (signature === chart.signature) return;
  if (chart.view?.resource !== view.resource || chart.view.day !== view.day) {
    chart.zoom = null;
    byId("tooltip").hidden = true;
  }
  Object.assign(chart, { view, signature });
  const plotted = await plot();
  if (chart.loaded) return;
  chart.loaded = true;
  plotted.on("plotly_hover", ({ points, event }) => showTooltip(points[0].pointIndex, event));
  plotted.on("plotly_unhover", () => (byId("tooltip").hidden = true));
  plotted.on("plotly_relayout", (change) => {
    if (change["xaxis.autorange"]) zoomTo([0, new DayClock(chart.view).length]);
    else if (Object.keys(change).some((key) => key.startsWith("xaxis.range"))) zoomTo([...plotted.layout.xaxis.range]);
  });
}

function eligibility({ eligible, segment, reason }, index) {
  if (reason[index] === null) return "No record of this interval";
  return `${eligible[index] ? `Eligible, segment ${segment[index]}` : "Not eligible"}: ${reasonInWords(reason[index])}`;
}

function showTooltip(index, { clientX, clientY }) {
  const { view } = chart;
  const clock = new DayClock(view);
  const rows = seriesOf(view).map(({ field, name, unit }) => {
    const value = valuesOf(view, field)[index];
    return [name, value === null ? NO_VALUE : `${value} ${unit}`];
  });
  const instruction = view.intervals.instruction[index];
  const tooltip = byId("tooltip");
  tooltip.replaceChildren(
    element("b", {}, `${clock.span(index, index + 1)} · ${clock.hourEnding(index)}`),
    table(["", numeric("")], [...rows.slice(0, -2).reverse(), ...rows.slice(-2)]),
    quiet(eligibility(view.intervals, index), instruction && `. ${inWords(instruction)}`),
  );
  tooltip.hidden = false;
  const fitsRight = clientX + tooltip.offsetWidth + 40 < innerWidth;
  tooltip.style.left = `${Math.max(0, fitsRight ? clientX + 20 : clientX - tooltip.offsetWidth - 20)}px`;
  tooltip.style.top = `${Math.max(0, Math.min(clientY - 40, innerHeight - tooltip.offsetHeight - 8))}px`;
}
