"""Reading a table of supply. A fault stops all: each row bears on every owner's index."""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from decimal import Decimal
from functools import partial
from pathlib import Path

from backoffice.tabular.cells import read_decimal, read_flag
from backoffice.tabular.dates import Written, read_clock, read_written
from backoffice.tabular.eastern_time import Clock
from backoffice.tabular.header import column_names
from backoffice.tabular.records import Columns, Record, read_records
from backoffice.tabular.unread import Unread
from models.calendar import interval_of, on_grid
from models.errors import TrueupError
from models.fields import MAX_MW, read_number, shown
from settlement.pivotal import Supply

_ALIASES = {
    "resource": "unit unit_name resource_name generator",
    "owner": "supplier company owner_name",
    "effective_mw": "effective_supply_mw",
    "raised_offer": "raised raised_price raised_price_offer offer_raised",
    "relief_mw": "relief relief_needed relief_needed_mw needed_mw",
    "constraint": "constraint_name",
    "day": "date operating_day",
    "hour_ending": "he hour_ending_ept",
}
_KNOWN_AS = {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
_COLUMNS = Columns(
    ["resource", "owner", "effective_mw"],
    optional=["raised_offer", "relief_mw", "constraint", "day", "hour_ending", "start"],
    figures=["effective_mw", "relief_mw"],
    days=["day", "start"],
    our_name=lambda text: _KNOWN_AS.get(name := column_names([text])[0], name),
    from_pjm=True,
)
_WANTED = "It needs the columns Unit, Owner and Effective MW: see `trueup pivotal --help`."
_SUM = r"(grand |sub[- ]?)?totals?|sum"
_EVERYONE = r"(owners|suppliers|units|resources)"
# `North Power Total` is a spreadsheet's subtotal, and `Total Energy` may be a company.
_SUM_ROW = re.compile(
    rf"((.* )?({_SUM})|({_SUM})( of| for)? \(?(all|supply|(effective )?mw|{_EVERYONE})\b.*|all( {_EVERYONE})?)\W*",
    re.IGNORECASE,
)
_LEGAL_FORM = re.compile(r"\W+(inc(orporated)?|l\.?l\.?c|l\.?p|ltd|limited|corp(oration)?|co(mpany)?)\W*$")


@dataclass
class Test:
    """One constraint in one hour. The hour is its first interval."""

    hour: int | None
    constraint: str
    relief_mw: Decimal
    supply: dict[str, Supply] = field(default_factory=dict)


def read_tests(path: Path, relief: str | None, for_events: bool, day_first: bool | None, unread: Unread) -> list[Test]:
    if not (records := read_records(path, _COLUMNS, _WANTED, day_first)):
        raise TrueupError(f"{path}: has no rows below its header")
    given = _given_relief(relief)
    tests: dict[tuple[int, str], Test] = {}
    spellings: dict[tuple[str, str], str] = {}
    for record, hour in zip(records, _hours(records), strict=True):
        if for_events and (hour is None or "raised_offer" not in record.cells):
            raise TrueupError(f"{path}: --events needs the columns Raised Offer, and Date and Hour Ending or Start")
        if (given is None) == ("relief_mw" not in record.cells):
            raise TrueupError(f"{path}: give the relief needed once, either in a Relief MW column or with --relief")
        resource, owner, constraint = (_name(record, each, spellings) for each in ("resource", "owner", "constraint"))
        needed = given or record.read("relief_mw", partial(_relief, record.decimal_mark))
        test = tests.setdefault((hour or 0, constraint), Test(hour, constraint, needed))
        if needed != test.relief_mw:
            raise TrueupError(f"{record.place}: relief_mw: is {test.relief_mw} above, for this hour and constraint")
        if resource in test.supply:
            raise TrueupError(f"{record.place}: {shown(resource)} is listed twice for this hour and constraint")
        raised = "raised_offer" in record.cells and record.read("raised_offer", read_flag)
        mw = record.read("effective_mw", partial(_mw, record.decimal_mark))
        test.supply[resource] = Supply(resource, owner, mw, raised)
    unread.report(path, _COLUMNS, ())
    return [tests[key] for key in sorted(tests)]


def _name(record: Record, column: str, spellings: dict[tuple[str, str], str]) -> str:
    """An owner spelt in two ways would count as two small ones, and a total as a large one."""
    if column not in record.cells:
        return ""
    name = record.name(column)
    if column != "constraint" and _SUM_ROW.fullmatch(name):
        raise TrueupError(f"{record.place}: looks like a total; remove it")
    if (first := spellings.setdefault((column, _folded(name, column)), name)) != name:
        raise TrueupError(f"{record.place}: {column}: {shown(name)} is written {shown(first)} above; use one spelling")
    return name


def _folded(name: str, column: str) -> str:
    """Punctuation tells unit 1-11 from unit 11-1, but no owner from another."""
    if column != "owner":
        return "".join(name.casefold().split())
    return "".join(filter(str.isalnum, _LEGAL_FORM.sub("", name.casefold()).replace("&", "and"))) or name


def _mw(mark: str, text: str) -> Decimal:
    return read_number(read_decimal(text, mark), 0, MAX_MW)


def _relief(mark: str, text: str) -> Decimal:
    if (mw := _mw(mark, text)) < Decimal("0.001"):
        raise ValueError("must be at least 0.001 MW")
    return mw


def _given_relief(text: str | None) -> Decimal | None:
    try:
        return None if text is None else _relief(".", text)
    except ValueError as error:
        raise TrueupError(f"--relief: {error}") from None


def _hours(records: list[Record]) -> list[int | None]:
    written = [_written(record) for record in records]
    numbered_to_25 = []
    for record in records:
        with suppress(KeyError):
            numbered_to_25 += [record.day("day")] if record.cells["hour_ending"].endswith("25") else []
    clock = Clock(False, filter(None, written), numbered_to_25)
    return [_hour(record, each, clock) if each else None for record, each in zip(records, written, strict=True)]


def _written(record: Record) -> Written | None:
    if "hour_ending" in record.cells and "day" in record.cells:
        return record.read("hour_ending", lambda text: read_clock(text, record.day("day")))
    if "start" in record.cells and "day" not in record.cells:
        return record.read("start", lambda text: read_written(text, record.day_first))
    if record.cells.keys() & {"day", "hour_ending"}:
        raise TrueupError(f"{record.place}: give the hour as Date and Hour Ending, or as Start alone")
    return None


def _hour(record: Record, written: Written, clock: Clock) -> int:
    is_ending = "day" in record.cells

    def read(text: str) -> int:
        if written.clock is None or (is_ending and not written.clock):
            raise ValueError(f"must name an hour, not {shown(text)}")
        if not on_grid(start := clock.moment(written, 60 if is_ending else 0), 60):
            raise ValueError(f"{shown(text)} is not on a whole hour")
        return interval_of(start)

    return record.read("hour_ending" if is_ending else "start", read)
