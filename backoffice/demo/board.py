"""The demo's table of credits as they accrue."""

from collections import Counter
from decimal import Decimal
from typing import Any

from rich import box
from rich.table import Table

from backoffice.output.console import counted
from backoffice.results.summary import dollars
from backoffice.results.wording import costs, is_held
from models.money import ZERO
from models.outputs import Alert, DailyCredit, Posting


class Board:
    def __init__(self) -> None:
        self._statements: dict[str, DailyCredit] = {}
        self._postings: dict[str, Posting] = {}
        self._last_log: dict[str, str] = {}
        self._alerts: dict[str, str] = {}

    def add_statement(self, record: bytes | None) -> None:
        if record:
            statement = DailyCredit.model_validate_json(record)
            self._statements[statement.resource] = statement

    def add_posting(self, record: bytes | None) -> None:
        if record:
            posting = Posting.model_validate_json(record)
            self._postings[posting.posting_id] = posting

    def add_alert(self, record: bytes | None) -> str | None:
        """What to say, if it has just been raised or cleared."""
        alert = Alert.model_validate_json(record or b"")
        before, self._alerts[alert.alert_id] = self._alerts.get(alert.alert_id), alert.state
        return None if before == alert.state else f"  Alert {alert.state}, {alert.resource}: {alert.text}"

    def note_logs(self, events: list[dict[str, Any]]) -> None:
        self._last_log |= {
            each["resource"]: each["kind"] for each in events if each["type"] == "dispatch_log" and "kind" in each
        }

    def headline(self) -> str:
        credit = sum((_line(each, "balancing_operating_reserve") for each in self._statements.values()), ZERO)
        kinds = Counter(posting.kind for posting in self._postings.values())
        posted = "".join(f", {counted(count, f'{kind} posting')}" for kind, count in kinds.items())
        return f"${dollars(credit)} of balancing operating reserve{posted}"

    def unpaid(self) -> list[str]:
        return [
            f"{words} cost {name} ${amount} of make-whole."
            for name, statement in sorted(self._statements.items())
            for words, amount in costs(statement.segments)
        ]

    def table(self, title: str) -> Table:
        table = Table(
            title=title, box=box.SIMPLE, caption="Operating reserve (OR) makes a unit whole.", padding=(0, 0, 0, 1)
        )
        for heading in ("unit", "last log", "status"):
            table.add_column(heading)
        for heading in ("energy", "day-ahead OR", "balancing OR"):
            table.add_column(heading, justify="right", no_wrap=True)
        for name, statement in sorted(self._statements.items()):
            amounts = (
                _line(statement, "da_energy") + _line(statement, "balancing_energy"),
                _line(statement, "da_operating_reserve"),
                _line(statement, "balancing_operating_reserve"),
            )
            status = "held" if is_held(statement) else statement.status
            table.add_row(name, self._last_log.get(name, ""), status, *map(dollars, amounts))
        return table


def _line(statement: DailyCredit, line: str) -> Decimal:
    return statement.lines.get(line, ZERO)
