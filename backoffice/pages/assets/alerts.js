// The dashboard's alerts, above the fleet's figures. A report has none.

const ALERT_NAMES = new Map(Object.entries({
  off_trld: "Off TRLD", feed_quiet: "Reads stopped", prices_quiet: "Prices stopped", day_held: "Day held",
}));

function drawAlerts({ trouble, count, raised, cleared }) {
  const list = (alerts, kind) => table(
    [tight("Unit"), tight("Alert"), tight("Since"), numeric("At stake"), "What happened"],
    alerts.map((alert) => [
      dayLink(alert.resource, alert.day, alert.resource),
      badge(kind, ALERT_NAMES.get(alert.code) ?? inWords(alert.code)),
      alert.since,
      alert.at_stake === null ? NO_VALUE : dollars(alert.at_stake),
      alert.text,
    ]),
  );
  byId("alerts").hidden = false;
  byId("alerts").classList.toggle("raised", count > 0);
  byId("alert-count").textContent = count ? `${count.toLocaleString("en-US")} raised` : "";
  fill("raised-alerts", [trouble, count, raised], () => {
    if (!count) return quiet(trouble || "None is raised.");
    return [list(raised, "held"), count > raised.length && quiet(`And ${counted(count - raised.length, "other")}.`)];
  });
  byId("cleared").hidden = !cleared.length;
  fill("cleared-alerts", cleared, () => list(cleared, "is-note"));
}
