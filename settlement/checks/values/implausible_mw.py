"""A basepoint, an award, a charging read or telemetry that does not fit the unit, and that no hold covers."""

from collections.abc import Iterator
from decimal import Decimal

from models.eastern import eastern_span
from models.money import decimal_text
from settlement.checks.objection import STORAGE, Figures, Objection, mw_text, reads_below, size_of, technology_of
from settlement.day import Day
from settlement.rules.telemetry import telemetry_of


def check(day: Day) -> Iterator[Objection]:
    if not (size := size_of(day)) or technology_of(day) is None:
        return
    stores = technology_of(day) in STORAGE
    # A pump may draw more than its unit generates.
    least, most = -3 * size if stores else -size / 4, 2 * size
    basepoints = [
        (each.interval, asked)
        for each in day.windows
        if each.basepoint and (asked := each.basepoint.mw) and not least <= asked <= most
    ]
    # Telemetry that leaves the meter as it was is telemetry_unused's to judge.
    used = (interval for interval, reason in day.facts.meter_reasons.items() if reason != "meter_left_flat")
    live = telemetry_of(day.facts)
    telemetry = [(interval, mw) for interval in used if (mw := live[interval - day.first])]
    reserves = [
        (interval, award.mw)
        for awards in day.facts.reserve_awards.values()
        for interval, award in zip(day.intervals, awards, strict=True)
        if award and award.mw > most
    ]
    for event_type, what, found in (
        ("basepoint", "a basepoint", basepoints),
        ("da_award", "an award", [(each.interval, each.da_mw) for each in day.awarded if each.da_mw < least]),
        ("meter", "a meter read", reads_below(day, least) if stores else []),
        ("reserve_award", "a reserve award", reserves),
        ("telemetry", "telemetry", [(interval, mw) for interval, mw in telemetry if not least <= mw <= most]),
    ):
        if found:
            yield _objection(event_type, what, sorted(found), size)


def _objection(event_type: str, what: str, found: Figures, size: Decimal) -> Objection:
    span = range(found[0][0], found[-1][0] + 1)
    furthest = max((mw for _, mw in found), key=abs)
    return Objection(
        "implausible_mw",
        "warning",
        span,
        event_type,
        f"{what} reaches {mw_text(furthest)} {eastern_span(span)}, for a unit of {mw_text(size)}",
        "The figures may be kW, have the wrong sign or be another unit's. Mend them.",
        (decimal_text(size), [(interval, decimal_text(mw)) for interval, mw in found]),
    )
