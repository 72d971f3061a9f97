// Two rulebooks side by side. The chart is plain elements, so that units' names stay text and it prints.

function drawComparison({ headings, month, cautions, units, lines, moved, total, gains, losses }) {
  const columns = [...headings, "Change"].map(numeric);
  const ofUnits = ({ amount, units }) => ({ value: dollars(amount), note: element("span", { className: "quiet" }, counted(units, "unit")) });
  const axis = element("div", { className: "bars" }, element("span", {}, "Loses"), element("span", {}, "Gains"));
  fill("rulebooks", headings, () => [
    element("h1", {}, "From ", element("bdi", {}, headings[0]), " to ", element("bdi", {}, headings[1])),
    quiet(
      `${counted(total.days, "resource-day")}${month ? ` of ${monthInWords(month)}` : ""}, final under both`,
      total.left_out > 0 && ` · ${total.left_out.toLocaleString("en-US")} left out`,
      " · dollars paid to the generator",
    ),
    figures(figure("Net change", { value: dollars(total.amounts[2]) }), figure("Gained", ofUnits(gains)), figure("Lost", ofUnits(losses))),
    cautions.length > 0 && element("div", { className: "note cautions" }, cautions.map((text) => element("div", {}, text))),
    panel("gains", "Who gains and who loses", table(
      ["Unit", { title: axis, className: "chart" }, ...columns, numeric("Days"), numeric("Left out")],
      [
        ...units.map((unit) => [unit.resource, changeBar(unit), ...unit.amounts, unit.days, unit.left_out]),
        ["Fleet", "", ...total.amounts, total.days, total.left_out],
      ],
      "summed",
    )),
    panel("compared-lines", "By line", table(
      ["Line", ...columns], [...lines.map(({ line, amounts }) => [lineName(line), ...amounts]), ["Total", ...total.amounts]], "summed",
    )),
    moved.length > 0 && panel("moved", "Each unit's lines that change", table(
      ["Unit", "Line", ...columns], moved.map(({ resource, line, amounts }) => [resource, lineName(line), ...amounts]),
    )),
  ]);
}

function changeBar({ resource, amounts: [, , change], bar }) {
  const mark = change !== ZERO && element("i", { title: `${resource}: ${dollars(change)}`, style: `width: ${Math.abs(bar)}%` });
  const loses = change.startsWith("-");
  return element("div", { className: "bars" }, element("span", { className: "loss" }, loses && mark), element("span", { className: "gain" }, !loses && mark));
}
