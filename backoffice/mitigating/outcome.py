"""The tests' outcome, as a table of owners and as `mitigation` events."""

from collections.abc import Iterable

import orjson

from backoffice.mitigating.supply import Test
from backoffice.output.tables import Row, Sheet
from models.calendar import day_of, day_text, interval_text
from models.eastern import hour_ending
from models.money import KILOWATT, rounded
from settlement.pivotal import OwnerResult, pivotal_test

_OF_A_TEST = ("day", "hour_ending", "constraint")
_COLUMNS = (*_OF_A_TEST, "owner", "supply_mw", "remaining_mw", "relief_mw", "index", "result", "mitigated")


class Outcome:
    def __init__(self, tests: Iterable[Test]) -> None:
        self._results = [(test, pivotal_test(test.supply.values(), test.relief_mw)) for test in tests]

    def sheet(self) -> Sheet:
        sections = [[_row(test, each) for each in owners] for test, owners in self._results]
        unused = [name for at, name in enumerate(_OF_A_TEST) if not any(rows[0][at] for rows in sections)]
        return Sheet(_COLUMNS, sections, not_on_screen=unused)

    def events(self) -> list[bytes]:
        """One for each unit and hour, however many constraints it fails on."""
        hours = {
            (test.hour, unit)
            for test, owners in self._results
            for each in owners
            for unit in each.mitigated
            if test.hour is not None
        }
        return [
            orjson.dumps({"type": "mitigation", "resource": unit, "start": interval_text(hour)}) + b"\n"
            for hour, unit in sorted(hours)
        ]


def _row(test: Test, owner: OwnerResult) -> Row:
    when = (None, None) if test.hour is None else (day_text(day_of(test.hour)), hour_ending(test.hour))
    figures = owner.supply_mw, owner.remaining_mw, test.relief_mw, owner.supply_index
    return [
        *when,
        test.constraint,
        owner.owner,
        *(rounded(each, KILOWATT) for each in figures),
        "fails" if owner.fails else "passes",
        "; ".join(owner.mitigated),
    ]
