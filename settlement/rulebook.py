"""A rulebook: the rules' parameters, which may change from an operating day on."""

from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from difflib import get_close_matches
from functools import cached_property
from hashlib import sha256
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, PlainSerializer, PlainValidator, TypeAdapter, ValidationError

from models.calendar import INTERVAL_MINUTES, day_text
from models.fields import Day, Flag, Minutes, Name, UnsignedMw, read_number
from models.money import ZERO, decimal_text
from models.parsing import describe_error


def _between(low: int, high: int) -> PlainValidator:
    return PlainValidator(lambda value: read_number(value, low, high))


_AS_TEXT = PlainSerializer(decimal_text, when_used="json")
Percent = Annotated[Decimal, _between(0, 10_000), _AS_TEXT]
MinutesOfADay = Annotated[Decimal, _between(0, 12 * 60), _AS_TEXT]


class BadRulebook(ValueError):
    """The message names the key and what is wrong with it."""


class RampDownMinutes(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    steam: Minutes
    cc: Minutes
    ct: Minutes
    battery: Minutes
    nuclear: Minutes
    wind: Minutes
    solar: Minutes
    hydro: Minutes


class Rules(BaseModel):
    """The parameters in force on one day. rulebooks/trld.toml explains each, and gives its source."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    method: Literal["two_step", "single_step"]
    day_ahead_uplift: Flag
    committed_offer_desired: Flag
    ramp_up_minutes: MinutesOfADay
    prompt_release_minutes: MinutesOfADay
    single_step_ramp_down_minutes: Minutes
    following_dispatch_percent: Percent
    extension_markup_percent: Percent
    price_review_percent: Percent
    cost_review_percent: Percent
    deviation_band_mw: UnsignedMw
    deviation_band_percent: Percent
    ramp_down_minutes: RampDownMinutes
    # A parameter that came later has a default: the value that gives the earlier results.
    day_ahead_offset: Flag = False
    ramp_limited_desired: Flag = False
    ancillary_exemption: Flag = False
    following_margin_percent: Percent = ZERO
    cost_allowance_percent: Percent = ZERO
    flexible_ct_only: Flag = False
    offer_deviations: Flag = True
    extension_cap: Flag = True

    @cached_property
    def two_step(self) -> bool:
        return self.method == "two_step"

    @cached_property
    def digest(self) -> str:
        """Leaves out a parameter at its default, so that adding one changes no stored digest."""
        return _digest(self.model_dump_json(exclude_defaults=True))


@dataclass(frozen=True)
class Rulebook:
    name: str
    # The first operating day of each period, in order. The first period has always been in force: its day is 0.
    periods: tuple[tuple[int, Rules], ...]

    def on(self, day: int) -> Rules:
        return next(rules for first_day, rules in reversed(self.periods) if first_day <= day)

    @property
    def digest(self) -> str:
        """Identifies every period's parameters. With one period, it is that period's digest."""
        if len(self.periods) == 1:
            return self.periods[0][1].digest
        return _digest(" ".join(f"{first_day}:{rules.digest}" for first_day, rules in self.periods))


def whole_intervals(minutes: Decimal) -> int:
    """Minutes, rounded down to intervals."""
    return int(minutes) // INTERVAL_MINUTES


def build_rulebook(name: str, document: Mapping[str, Any], base: Rulebook | None = None) -> Rulebook:
    """Lay a TOML document's parameters over every period of `base`, then apply its `[[changes]]` from their days on."""
    parameters = {key: value for key, value in document.items() if key not in ("extends", "name", "changes")}
    inherited: Mapping[int, Rules | None] = dict(base.periods) if base else {0: None}
    periods = {day: _overlay(rules, parameters, "") for day, rules in inherited.items()}
    for day, change in _changes(document.get("changes", [])):
        periods[day] = periods[max(first for first in periods if first <= day)]
        for first in [first for first in periods if first >= day]:
            periods[first] = _overlay(periods[first], change, f"changes from {day_text(day)}: ")
    return Rulebook(_checked(Name, document.get("name", name), "name"), tuple(sorted(periods.items())))


def _changes(changes: object) -> list[tuple[int, dict[str, Any]]]:
    if not isinstance(changes, list) or not all(isinstance(change, dict) for change in changes):
        raise BadRulebook("changes: must be tables, each headed [[changes]]")
    by_day: dict[int, dict[str, Any]] = {}
    for number, change in enumerate(changes, 1):
        place = f"change {number}: from_day"
        if "from_day" not in change:
            raise BadRulebook(f"{place}: is required")
        day = _checked(Day, change["from_day"], place).toordinal()
        if day in by_day:
            raise BadRulebook(f"{place}: {day_text(day)} is given twice")
        by_day[day] = {key: value for key, value in change.items() if key != "from_day"}
    return sorted(by_day.items())


def _checked(kind: Any, value: object, place: str) -> Any:
    try:
        return TypeAdapter(kind).validate_python(value)
    except ValidationError as error:
        raise BadRulebook(f"{place}: {describe_error(error.errors()[0])}") from None


def _overlay(rules: Rules | None, parameters: Mapping[str, Any], place: str) -> Rules:
    merged = rules.model_dump() if rules else {}
    for key, value in parameters.items():
        merged[key] = (
            {**merged[key], **value} if isinstance(merged.get(key), dict) and isinstance(value, dict) else value
        )
    try:
        return Rules.model_validate(merged)
    except ValidationError as error:
        reasons = [
            _unknown_key(detail["loc"]) if detail["type"] == "extra_forbidden" else describe_error(detail)
            for detail in error.errors()
        ]
        raise BadRulebook(place + "; ".join(reasons)) from None


def _unknown_key(path: tuple[int | str, ...]) -> str:
    known = list((Rules if len(path) == 1 else RampDownMinutes).model_fields)
    close = get_close_matches(str(path[-1]), known, n=1)
    hint = f"did you mean {close[0]}?" if close else f"the keys are {', '.join(known)}"
    return f"{'.'.join(map(str, path))}: is not a parameter ({hint})"


def _digest(text: str) -> str:
    return sha256(text.encode()).hexdigest()[:12]
