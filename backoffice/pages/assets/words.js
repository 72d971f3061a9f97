// The outputs' codes, in an analyst's words. Money arrives as finished text, and is never parsed.
// page.py puts LINE_TITLES and REASONS before this, from the credits' declarations and the core's table of reasons.

const NO_VALUE = "–";
const ZERO = "0.00";

const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const counted = (number, noun) => `${number.toLocaleString("en-US")} ${noun}${number === 1 ? "" : "s"}`;
const dollars = (amount) => amount.replace(/^[-+]?/, (sign) => `${sign}$`);
const monthInWords = (month) => dateInWords(`${month}-01`, { month: "long", year: "numeric" });

const PHRASES = new Map(Object.entries({
  pjm_future: "PJM start",
  pjm_now: "PJM start now",
  company: "Company run",
  pjm_release: "PJM release",
}));

function inWords(code) {
  return PHRASES.get(code) ?? capitalised(code.replaceAll("_", " "));
}

const lineName = (line) => element("span", { title: line }, LINE_TITLES.get(line) ?? inWords(line));
const reasonInWords = (code) => capitalised(REASONS.get(code) ?? inWords(code));
