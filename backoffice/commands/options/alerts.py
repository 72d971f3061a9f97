"""The thresholds of a worker's alerts."""

import math
from decimal import Decimal
from typing import Annotated, Any

import typer

from backoffice.commands.options.groups import option_group


def _finite(value: float) -> float:
    if math.isnan(value):
        raise typer.BadParameter("must be a number")
    return value


def _option(name: str, description: str, most: int, least: int = 0) -> Any:
    return typer.Option(
        min=least, max=most, envvar=f"TRUEUP_{name}", callback=_finite, help=description, rich_help_panel="Alerts"
    )


def _thresholds(
    off_trld_intervals: Annotated[int, _option("OFF_TRLD_INTERVALS", "Intervals away from TRLD.", 300, least=1)] = 3,
    off_trld_mw: Annotated[float, _option("OFF_TRLD_MW", "Away is further than this many MW,", 100_000)] = 5,
    off_trld_percent: Annotated[float, _option("OFF_TRLD_PERCENT", "and than this share of TRLD.", 100)] = 10,
    off_trld_dollars: Annotated[int, _option("OFF_TRLD_DOLLARS", "What the spell must have cost.", 10**9)] = 25,
    quiet_minutes: Annotated[float, _option("QUIET_MINUTES", "When a feed is quiet. 0: never.", 10_080)] = 20,
    held_days: Annotated[int, _option("HELD_DAYS", "A day that arrives held is history after this.", 36_600)] = 7,
    history_seconds: Annotated[
        float, _option("HISTORY_SECONDS", "The pause in the input that a past day's alert waits for.", 3600)
    ] = 2,
) -> Any:
    from settlement.alerts import Thresholds
    from settlement.off_trld import Limits

    mw, percent = Decimal(str(off_trld_mw)), Decimal(str(off_trld_percent))
    limits = Limits(off_trld_intervals, mw, percent, Decimal(off_trld_dollars))
    return Thresholds(limits, quiet_minutes, held_days, history_seconds)


with_thresholds = option_group("thresholds", _thresholds)
