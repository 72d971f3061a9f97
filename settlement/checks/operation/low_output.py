"""A logged unit that is online, but under a sixth of its eco min or its basepoint, for an hour on end in one day."""

from collections.abc import Iterator

from models.calendar import PER_HOUR
from models.eastern import eastern_span
from models.money import ZERO, decimal_text
from settlement.carry import ENERGY_LOGS
from settlement.checks.objection import THERMAL, Objection, mw_text, technology_of
from settlement.day import Day, Window
from settlement.gaps import spans

# A soaking unit is meant to be low for a time.
_SOAK = 6 * PER_HOUR


def check(day: Day) -> Iterator[Objection]:
    if technology_of(day) not in THERMAL:
        return
    low = {each.interval: each.meter for each in day.windows if each.meter and _is_low(each)}
    for span in spans(low):
        if len(span) >= (_SOAK if day.soak else PER_HOUR):
            reads = [low[interval] for interval in span]
            yield Objection(
                "low_output",
                "warning",
                span,
                "meter",
                f"the meter reads at most {mw_text(max(reads))} {eastern_span(span)}, under a sixth of eco min or "
                "the basepoint",
                "The reads may be five-minute MWh under a heading of MW. Mend them, or the heading.",
                list(map(decimal_text, reads)),
            )


def _is_low(window: Window) -> bool:
    if window.status not in ENERGY_LOGS or window.final is None or window.meter is None:
        return False
    sixfold = window.meter * 6
    # A basepoint beyond eco max is the basepoint's fault.
    if not ZERO < sixfold < window.final.eco_max:
        return False
    return sixfold < window.final.eco_min or (window.basepoint is not None and sixfold < window.basepoint.mw)
