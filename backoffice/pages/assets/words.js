// The outputs' codes, in an analyst's words. Money arrives as finished text, and is never parsed.

const NO_VALUE = "–";
const ZERO = "0.00";

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const counted = (number, noun) => `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
const dollars = (amount) => (amount.startsWith("-") ? `-$${amount.slice(1)}` : `$${amount}`);

const WORDS = new Map(Object.entries({
  da: "day-ahead",
  loc: "lost opportunity",
  ct: "CT",
  pjm: "PJM",
  sync: "synchronized",
  nonsync: "non-synchronized",
}));

const PHRASES = new Map(Object.entries({
  pjm_future: "PJM start",
  pjm_now: "PJM start now",
  company: "Company run",
  pjm_log: "Running for PJM",
  day_ahead_commitment: "Day-ahead commitment",
  minimum_run: "Minimum run time",
  no_run: "No dispatch log in effect",
  ramp_up_hourly_meter: "Ramp-up needs a five-minute read",
  ramp_up_higher_offer: "Ramp-up on a higher offer",
  ramp_up_no_offer: "Ramp-up with no offer",
}));

function inWords(code) {
  return PHRASES.get(code) ?? capitalised(code.split("_").map((word) => WORDS.get(word) ?? word).join(" "));
}

const lineName = (line) => element("span", { title: line }, inWords(line));
