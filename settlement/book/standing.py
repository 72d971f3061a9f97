"""Whether a refused line still needs attention, or has been mended or waived since."""

from collections.abc import Iterable
from contextlib import suppress
from datetime import date
from hashlib import sha256
from typing import Any, NamedTuple

from models.events import REFUSAL_PREFIX
from models.outputs import DailyCredit, Rejected
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.refusals import ALWAYS, Refused, is_replaced
from settlement.book.refused_lines import read_refused
from settlement.book.storing import read_fact


class Awaited(NamedTuple):
    """An event that would mend a refusal."""

    event_type: str
    owner: str
    # Its fact's part, layer and slot. None if they cannot be read, so that no event will do.
    key: tuple[int | str, str, str] | None
    least_revision: int


def awaited_by(line: bytes, reason: str) -> list[Awaited]:
    """An invalid line awaits a valid one. A valid line was refused as a conflict, and awaits a higher revision."""
    with suppress(RefusedEvent):
        fact: Fact = read_fact(line, lambda _: None)
        return [Awaited(fact.type, fact.owner, (fact.part, fact.layer, fact.slot), fact.revision + 1)]
    _, refused = read_refused(line, reason)
    return [Awaited(each.event_type, each.owner, each.key, each.revision) for each in refused]


def all_have_come(pages: Pages, awaited: list[Awaited]) -> bool:
    return bool(awaited) and all(is_replaced(pages, *each) for each in awaited)


def waived_refusals(statements: Iterable[DailyCredit], named: Iterable[str] = ()) -> set[str]:
    """The ids of those waived on every day that they would hold. For one that holds none, to be `named` is enough."""
    findings = [each for statement in statements for each in statement.findings if each.refusal]
    holding = {str(each.refusal) for each in findings if not each.waived}
    return {*named, *(str(each.refusal) for each in findings)} - holding


def refusal_key(rejected: Rejected) -> str:
    """The same whenever the same thing is refused. What could not be read as rows has no id."""
    return rejected.id or f"{rejected.file}: {rejected.reason}"


def waiver_name(rejected: Rejected) -> str:
    """What a waiver calls it. A file that could not be read as rows has no id."""
    return rejected.id or REFUSAL_PREFIX + sha256(refusal_key(rejected).encode()).hexdigest()[:12]


def described(rejected: Rejected, line: bytes) -> Rejected:
    """With its id, and whose event and which day it was, as far as those can be read."""
    name, refused = read_refused(line, rejected.reason)
    return rejected.model_copy(update={"id": name, **(_subject(refused[0]) if refused else {})})


def _subject(refused: Refused) -> dict[str, Any]:
    day = None if refused.start == ALWAYS.start else date.fromordinal(refused.days.start)
    return {"event_type": refused.event_type, "owner": refused.owner or None, "day": day}
