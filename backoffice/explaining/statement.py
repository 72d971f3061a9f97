"""A whole explanation: the statement first, then how each part of it came about."""

from decimal import localcontext

from backoffice.explaining import lost_opportunity, markets
from backoffice.explaining.deviations import tell_deviations
from backoffice.explaining.eligibility import tell_eligibility
from backoffice.explaining.make_whole import cause, segment_of, tell_make_whole, unpaid
from backoffice.explaining.offers import tell_offers
from backoffice.explaining.page import Page, usd
from backoffice.explaining.records import Settled
from backoffice.explaining.runs import tell_runs
from backoffice.explaining.story import Story
from models.money import ARITHMETIC, ZERO

_PARTS = (
    tell_runs,
    tell_eligibility,
    tell_offers,
    tell_make_whole,
    markets.tell_energy,
    markets.tell_day_ahead_reserve,
    markets.tell_reserves,
    lost_opportunity.tell_differential,
    lost_opportunity.tell_instructions,
    lost_opportunity.tell_not_called,
    tell_deviations,
)
_CAUTIONS = {
    "open": "The day has not been closed. These are estimates, from the intervals that have their facts.",
    "incomplete": "Facts are missing or in conflict. These are estimates, and the day is not billed.",
}


def tell_day(settled: Settled, page: Page) -> None:
    story = Story(settled, page)
    with localcontext(ARITHMETIC):
        tell_title(story, f"{story.statement.day:%A %Y-%m-%d}")
        _tell_statement(story)
        for tell in _PARTS:
            tell(story)


def tell_title(story: Story, when: str) -> None:
    statement, page = story.statement, story.page
    page.heading(f"{statement.resource}, {when}: {statement.status}, under {statement.rules}", "=")
    if statement.status in _CAUTIONS:
        page.say(_CAUTIONS[statement.status])
    page.points(f"Missing: {story.clock.in_eastern(note)}" for note in statement.missing)


def _tell_statement(story: Story) -> None:
    statement, page = story.statement, story.page
    page.table(["line", ">paid to the unit"], [*statement.lines.items(), ("total", statement.total)])
    if lost := sum(map(unpaid, statement.segments), ZERO):
        why = cause([segment_of(story, credit) for credit in statement.segments if unpaid(credit)])
        so_far = "" if statement.status == "final" else ", on the facts so far"
        page.say(f"{why} cost the unit {usd(lost)} of make-whole{so_far}.")
    page.points(f"Warning: {story.clock.in_eastern(note)}" for note in statement.warnings)


def tell_key(page: Page) -> None:
    page.heading("Key")
    page.say(
        "Times are Eastern, and HE is hour ending. TRLD is the output that following dispatch would have given.",
        "An hour's MW and prices are averages. Rows are rounded one by one, so they may miss their total by cents.",
        "[ours:X] marks our own reading where PJM's documents are silent: see X in docs/rules.md."
        * page.has_assumptions,
    )
