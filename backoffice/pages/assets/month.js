// A month's statement.

function drawMonth({ month, rules, sums, items, units, adjustments, exclusions }) {
  const [own, earlier, total] = sums;
  const itemColumns = [tight("Item"), "Name"];
  const unitRows = units.flatMap(({ resource, items, total }) => [
    ...items.map((item, index) => [index === 0 && resource, ...item]),
    ["", "", bold("Total"), bold(total)],
  ]);
  const lacking = exclusions.map(({ kind, title, days }) => element(
    "details",
    { className: `note ${kind}`, open: kind !== "open" },
    element("summary", {}, kind === "absent" ? title : `${title}: ${counted(new Set(days.map(([resource, day]) => day + resource)).size, "resource-day")}`),
    element("ul", {}, days.map(([resource, day, note]) => {
      const name = [element("bdi", {}, resource || "Every unit,"), ` ${day}`];
      return element("li", {}, kind === "absent" ? name : dayLink(resource, day, name), `: ${note}`);
    })),
  ));
  fill("month-statement", month, () => [
    element("h1", {}, `Statement for ${monthInWords(month)}`),
    quiet("The postings billed in the month, in dollars paid to the generator: a 1xxx charge has the opposite sign on PJM's bill. ", rules),
    figures(
      figure("Total billed", { value: dollars(total) }),
      figure("For the month's own days", { value: dollars(own) }),
      figure("Adjustments to earlier months", { value: dollars(earlier) }),
    ),
    lacking,
    panel("month-items", "By billing line item", table(
      [...itemColumns, numeric("Own days"), numeric("Adjustments"), numeric("Total")], [...items, ["", "Total", ...sums]], "summed",
    )),
    units.length > 0 && panel("month-units", "The month's own days, by unit", table(["Unit", ...itemColumns, numeric("Amount")], unitRows)),
    adjustments.length > 0 && panel("month-adjustments", "Adjustments to earlier months", table(
      [tight("Month"), "Unit", ...itemColumns, numeric("Amount")], [...adjustments, ["", "", "", "Total", earlier]], "summed",
    )),
  ]);
}
