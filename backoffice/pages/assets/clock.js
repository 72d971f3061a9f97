// Eastern time, whatever the browser's zone. A chart's x counts intervals from midnight, so no hour is lost or doubled.

const INTERVAL_MS = 300_000;
const PER_HOUR = 12;
const EASTERN = new Intl.DateTimeFormat("en-US", {
  timeZone: "America/New_York", hourCycle: "h23", hour: "2-digit", minute: "2-digit", timeZoneName: "short",
});

function eastern(moment) {
  const parts = Object.fromEntries(EASTERN.formatToParts(moment).map(({ type, value }) => [type, value]));
  return { hour: Number(parts.hour), time: `${parts.hour}:${parts.minute}`, zone: parts.timeZoneName };
}

class DayClock {
  constructor(view) {
    this.midnight = view.midnight;
    this.length = view.intervals.status.length;
    this.changes = this.length !== 24 * PER_HOUR;
  }

  place(moment) {
    return (moment - this.midnight) / INTERVAL_MS;
  }

  at(place) {
    return eastern(this.midnight + place * INTERVAL_MS);
  }

  time(place, withZone = this.changes) {
    const { time, zone } = this.at(place);
    return (place === this.length ? "24:00" : time) + (withZone ? ` ${zone}` : "");
  }

  span(start, end) {
    return `${this.time(start, this.at(start).zone !== this.at(end).zone)}–${this.time(end, true)}`;
  }

  // The autumn's repeated hour is HE 02*, and the spring has no HE 03.
  hourEnding(place) {
    const { hour } = this.at(place);
    const repeated = this.at(place - PER_HOUR).hour === hour;
    return `HE ${String(hour + 1).padStart(2, "0")}${repeated ? "*" : ""}`;
  }
}

function dateInWords(day, parts = { weekday: "long", month: "long", day: "numeric", year: "numeric" }) {
  return new Date(`${day}T00:00:00Z`).toLocaleDateString("en-US", { ...parts, timeZone: "UTC" });
}
