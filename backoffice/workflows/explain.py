"""From inputs to the explanation of one statement."""

from collections.abc import Callable, Sequence
from contextlib import closing
from typing import NamedTuple

from backoffice.explaining.as_of import explain_changes, position_of, read_as_of
from backoffice.explaining.clock import Clock
from backoffice.explaining.interval import explain_interval
from backoffice.explaining.page import Page
from backoffice.explaining.records import Records
from backoffice.explaining.statement import explain_day, explain_key
from backoffice.explaining.suggestions import not_found
from backoffice.importing.inputs import Options, Source, read_with_progress
from backoffice.output.console import progress_bar
from backoffice.tabular.dates import date_order, read_day
from models.errors import TrueupError
from models.outputs import DailyCredit, Rejected
from settlement.rulebook import Rulebook


class NoStatement(TrueupError):
    """The inputs give none for the resource and day that were asked for."""


class Question(NamedTuple):
    resource: str
    day: int
    interval: int | None
    # As the user wrote it, and as a file and a line.
    as_of: str | None
    place: tuple[str, int] | None


class Explained(NamedTuple):
    text: str
    # The one that the text explains, and the one from all the inputs. They differ only with `as_of`.
    shown: DailyCredit | None
    latest: DailyCredit | None


def read_question(resource: str, day: str, interval: str | None, as_of: str | None, day_first: bool | None) -> Question:
    try:
        number = read_day(day, date_order(day) == "dmy" if day_first is None else day_first).toordinal()
    except ValueError as error:
        raise TrueupError(f"--day: {error}") from None
    start = None if interval is None else Clock(number).read(interval)
    return Question(resource, number, start, as_of, None if as_of is None else read_as_of(as_of))


def explain(
    sources: Sequence[Source],
    options: Options,
    question: Question,
    rulebook: Rulebook,
    refuse: Callable[[Rejected], None],
) -> Explained:
    resource, day, start, as_of, place = question
    with closing(Records({resource}, refuse)) as records:
        with progress_bar() as bar:
            records.read(read_with_progress(bar, sources, options, refuse, bad_rows_as_lines=True))
        position = place and position_of(records, *place)
        shown = now = next(records.settle(resource, {day}, rulebook), None)
        if position is not None:
            shown = next(records.settle(resource, {day}, rulebook, position), None)
        if not (now or shown):
            raise NoStatement(*not_found(records, resource, day).args)

    page = Page()
    if position is not None:
        page.say(f"As known at line {as_of}.", "" if shown else f"{resource} had no statement for that day yet.")
    if shown and start is not None:
        explain_interval(shown, start, page)
    elif shown:
        explain_day(shown, page)
    if position is not None:
        explain_changes(shown, now, position, page)
    explain_key(page)
    return Explained(page.text().rstrip(), shown.statement if shown else None, now.statement if now else None)
