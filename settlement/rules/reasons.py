"""The one table of reasons: for each code that a rule records, its number in docs/rules.md, its mark and its words.

A rule records a code, with figures if the words have any. `explain` and the pages look the code up here. In the words,
`{name:usd}` is money, `:mw` is MW or a price, `:at` is an interval's start and `:time` is a moment.
"""

from collections.abc import Callable, Mapping
from datetime import datetime
from string import Formatter
from typing import Any, Literal, NamedTuple

from models.calendar import start_of, utc_text
from settlement.day import Day, Note

Mark = Literal["PJM", "reported", "recalled", "ours"]


class Wording(NamedTuple):
    rule: str
    mark: Mark
    words: str


_RAISED = "review: price offer is more than {percent}% above"
_LOG = "dispatch_log {log_id} ({kind}, {start:time})"
_PRICED = "The {state} start-up is priced at {priced_at:at}: {final:usd}"
_STARTS = "Tracking starts at {level:mw} MW"

# Why an interval is eligible, or is not. These are the values of an interval_credit's `reason`.
ELIGIBILITY = {
    "day_ahead_commitment": Wording("E1", "PJM", "in a day-ahead commitment that PJM ran"),
    "minimum_run": Wording("E1", "PJM", "in the minimum run time"),
    "pjm_log": Wording("E2", "PJM", "running for PJM"),
    "ramp_up": Wording("E3", "ours", "ramping up for PJM"),
    "ramp_down": Wording("E4", "PJM", "ramping down after PJM's release"),
    "no_run": Wording("C3", "PJM", "no run is under way"),
    "running_for_company": Wording("E2", "PJM", "running for the company"),
    "released_by_pjm": Wording("E4", "PJM", "released by PJM, with no ramp-down left to claim"),
    "released_by_company": Wording("E2", "PJM", "released by the company"),
    "tripped": Wording("E2", "PJM", "tripped"),
    "ramp_up_hourly_meter": Wording("E3", "PJM", "a ramp-up needs five-minute meter reads"),
    "ramp_up_no_offer": Wording("E3", "PJM", "a ramp-up needs an offer to compare"),
    "ramp_up_higher_offer": Wording("E3", "PJM", "not a ramp-up, as its offer is above the commitment's"),
    "not_ramping": Wording("E3", "ours", "online early, but not ramping"),
    "offline": Wording("H2", "PJM", "offline"),
    "no_meter_read": Wording("H2", "PJM", "no meter read"),
    "soaking": Wording("H2", "PJM", "soaking"),
}

WORDINGS = ELIGIBILITY | {
    # Why a run starts when it does.
    "run_already_online": Wording("C6", "PJM", "It was already online, so it has no start-up or minimum run"),
    "run_due": Wording("C2", "PJM", "Its notification and start-up times have run out"),
    "run_online_early": Wording("C2", "PJM", "It is online before it is due, at {due:at}"),
    "run_at_eco_min_early": Wording("C2", "PJM", "It is at eco min before it is due, at {due:at}"),
    # Where tracking starts, what it aims at, and why an interval is not tracked.
    "starts_from_zero": Wording("D1", "PJM", _STARTS + ", since PJM called on a unit that has no soak"),
    "starts_from_eco_min": Wording("D1", "ours", _STARTS + ", its eco min, for want of a basepoint"),
    "starts_from_dispatch": Wording(
        "D1",
        "PJM",
        _STARTS + ": the lesser of LMP-desired ({lmp_desired:mw}) and the basepoint ({basepoint:mw}), but at least "
        "eco min ({eco_min:mw})",
    ),
    "aims_at_lmp_desired": Wording("D2", "PJM", "which is LMP-desired on the final offer"),
    "aims_below_reserves": Wording("D2", "ours", "to leave room for reserves"),
    "aims_within_regulation": Wording("N2", "ours", "to leave room for regulation"),
    "aims_at_basepoint": Wording("D2", "ours", "the basepoint, under PJM's instruction"),
    "aims_at_eco_min": Wording("D4", "PJM", "to ramp down after PJM's release"),
    "untracked_missing_fact": Wording("D6", "PJM", "the offer, price or resource that it needs is missing"),
    "untracked_offline": Wording("D4", "PJM", "the unit is offline"),
    "untracked_after_release": Wording("D4", "PJM", "PJM released the unit, and tracking has stopped"),
    "untracked_after_company_release": Wording("D5", "PJM", "the company released the unit"),
    "untracked_after_trip": Wording("D5", "PJM", "the unit tripped"),
    # Why an interval is in its segment.
    "segment_core": Wording("E7", "ours", "Segment 1 has the run's commitment"),
    "segment_before_core": Wording("E7", "ours", "Segment 1 has what comes before the run's commitment"),
    "segment_prompt_release": Wording("E7", "ours", "Segment 1 goes on through a prompt release"),
    "segment_rest": Wording("E7", "ours", "Segment 2 has what is outside the run's commitment"),
    # Why a block of awards has no start-up.
    "block_follows_award": Wording("F2", "ours", "the hour before has an award"),
    "block_already_online": Wording("F2", "ours", "the award says that the unit was already online"),
    "block_started_earlier": Wording("F2", "ours", "PJM started the unit on an earlier day"),
    "no_day_ahead_uplift": Wording("F3", "PJM", "This rulebook pays none"),
    # A segment's start-up, or why it has none.
    "startup_priced": Wording("G4", "PJM", _PRICED),
    "startup_repriced": Wording("G4", "PJM", _PRICED + " on the final offer, and {lesser:usd} on the committed one"),
    "startup_spread": Wording(
        "G4", "PJM", "It is spread over the minimum run, and {today} of its {parts} intervals fall today"
    ),
    "startup_in_award": Wording("G4", "ours", "The company started the unit, but into an award that has a start-up"),
    "startup_estimated": Wording("estimate", "ours", "It counts only as far as its intervals have their facts"),
    "no_startup_already_online": Wording("G4", "PJM", "No start-up: the unit was already online"),
    "no_startup_other_segment": Wording("G4", "PJM", "The run's one start-up is in its other segment"),
    "no_startup_not_run": Wording("G4", "ours", "No start-up: the unit has not come on"),
    "no_startup_earlier_day": Wording("G4", "PJM", "No start-up falls today: the run began at {t0:at}"),
    "no_startup_missing_offer": Wording("G4", "PJM", "No start-up: the offer that would price it is missing"),
    "no_startup_company": Wording("G4", "ours", "No start-up: the company started the unit, in no award that has one"),
    # How an interval of a segment is priced, where that is not the usual way.
    "left_out": Wording("A4", "PJM", "{span} is left out for want of a fact"),
    "revenue_only": Wording("H5", "PJM", "{span} is not eligible, but its day-ahead revenue counts"),
    "soak_in_step": Wording("G3", "PJM", "{span} is soak in step {step}, with no cost or energy value"),
    "own_offer_lowered_trld": Wording(
        "G5", "ours", "From {span} step 1 is above TRLD, which the unit's own offer update lowered"
    ),
    "mitigated": Wording("I2", "ours", "mitigated to the cost schedule"),
    "stand_in": Wording("I1", "ours", "marked up outside the commitment, so {offer} stands in"),
    "desired_as_given": Wording("H3", "PJM", "as PJM gave it"),
    "desired_is_basepoint": Wording("H3", "ours", "the basepoint, which the meter is close to"),
    "desired_is_lmp_desired": Wording("H3", "ours", "LMP-desired, as the meter is close to no basepoint"),
    "desired_is_exempt": Wording(
        "M3", "reported", "the meter, as the unit provides regulation or synchronized reserve"
    ),
    "desired_is_on_ramp": Wording("M2", "ours", "the meter, which lies between the ramp-limited MW and the basepoint"),
    "desired_is_ramp_limited": Wording("M2", "ours", "as far as the unit could ramp toward its basepoint"),
    "cost_allowance": Wording("M5", "recalled", "{span} is a little above desired MW, so its cost is on the meter"),
    "desired_is_meter": Wording("H3", "PJM", "the meter, as no energy log is in effect"),
    # A segment's outcome.
    "nothing_owed": Wording("G2", "PJM", "The unit's revenue and other credits covered its costs, so nothing is owed"),
    "paid_in_full": Wording("H6", "PJM", "The shortfall is paid in full: {credit:usd}"),
    "step2_binds": Wording(
        "G2", "PJM", "Step 2 binds: step 1 is no less, so the unit's whole shortfall is paid, {credit:usd}"
    ),
    "step1_binds": Wording("G2", "PJM", "Step 1 binds. The lesser shortfall is paid, {credit:usd}"),
    "step1_leaves_nothing": Wording("G2", "PJM", "Step 1 binds. It leaves nothing to pay"),
    # What telemetry did to the meter.
    "meter_shaped": Wording("N1", "recalled", "the hour's meter read, shaped by telemetry"),
    "meter_left_flat": Wording("N1", "recalled", "the hour's meter read, left flat: telemetry is 0, or far from it"),
    "meter_estimated": Wording("N1", "ours", "an estimate from telemetry, until the meter is read"),
    # Remarks on other lines.
    "day_ahead_offset": Wording(
        "M1",
        "recalled",
        "In its awarded hours the unit gained {amount:usd} in real time, which comes off the shortfall",
    ),
    "ct_not_flexible": Wording(
        "M6", "reported", "None is paid: the unit takes over two hours to start, or must run longer"
    ),
    "held_down_on_markup": Wording(
        "N4", "PJM", "Being dispatched down is no excuse here, since the price offer is above the cost offer"
    ),
    "buy_back_not_recovered": Wording(
        "J2", "PJM", "{amount:usd} of buy-back is not recovered: the unit tripped or its award was ineligible"
    ),
    "timing_shortfall": Wording(
        "K1",
        "PJM",
        "Even with the credit, the real margin is under the pricing run's by {rate:usd} an hour over "
        "{count:intervals}. That timing shortfall, {amount:usd}, is not paid",
    ),
    # Warnings. checks/rule_warnings.py gives each its severity and its advice.
    "stray_run": Wording(
        "A6", "ours", "a run is still open from {day}, the last day with a statement: check that day's logs"
    ),
    "inherited_gap": Wording("A6", "ours", "a run is carried over from {day}, which has facts missing"),
    "assumed_logs": Wording("C1", "ours", "dispatch logs were assumed from the day-ahead awards: {log_ids}"),
    "cancelled_start": Wording("C2", "ours", _LOG + " is dropped as a cancelled start: log {next_log_id} came first"),
    "end_log_ignored": Wording("C3", "ours", _LOG + " is ignored: no run is under way"),
    "award_without_log": Wording("E2", "ours", "ran on an award with no dispatch log {span}, so it is not made whole"),
    "no_basepoint": Wording("D1", "ours", "no basepoint at {start:time}, so tracking starts from eco min"),
    "ramp_up_offer_missing": Wording("E3", "ours", "no offer to compare at {start:time}, so it is not ramp-up"),
    "ramp_up_read_missing": Wording(
        "E3", "ours", "a meter read before midnight is missing, so {start:time} is not ramp-up"
    ),
    "soak_read_missing": Wording(
        "G3", "ours", "no meter read just before midnight, so whether the unit is soaking rests on earlier reads"
    ),
    "mitigation_not_applied": Wording("I2", "ours", "no cost offer at {start:time}, so its mitigation is not applied"),
    "price_above_committed": Wording("I3", "PJM", f"{_RAISED} its committed version, {{span}}"),
    "price_above_hour_before": Wording("I3", "PJM", f"{_RAISED} the hour before, {{span}}"),
    "cost_above_basis": Wording("I3", "PJM", "review: cost offer is above {percent}% of its cost_basis, {span}"),
}


class Words(Formatter):
    """Fills in words. The reader brings a function for each format, so it chooses the time zone."""

    def __init__(self, **formats: Callable[[Any], str]) -> None:
        self._formats = formats

    def format_field(self, value: Any, format_spec: str) -> str:
        return self._formats[format_spec](value) if format_spec else str(value)

    def of(self, code: str, figures: Mapping[str, object]) -> str:
        return self.vformat(WORDINGS[code].words, (), figures)


_IN_UTC = Words(time=utc_text)


def make_note(code: str, start: datetime, end: datetime, /, **figures: str) -> Note:
    text = _IN_UTC.of(code, {**figures, "start": start, "span": f"from {utc_text(start)} to {utc_text(end)}"})
    return Note(code, start, end, figures, text)


def note_on(code: str, span: range, /, **figures: str) -> Note:
    return make_note(code, start_of(span.start), start_of(span.stop), **figures)


def warn(day: Day, code: str, where: int | range, /, **figures: str) -> None:
    """Record a warning about an interval, or a span of them."""
    day.warn(note_on(code, range(where, where + 1) if isinstance(where, int) else where, **figures))
