"""A whole explanation: the statement first, then how each part of it came about."""

from decimal import localcontext

from backoffice.explaining import lost_opportunity, markets
from backoffice.explaining.deviations import explain_deviations
from backoffice.explaining.eligibility import explain_eligibility
from backoffice.explaining.make_whole import cause, explain_make_whole, segment_of, unpaid
from backoffice.explaining.offers import explain_offers
from backoffice.explaining.page import Page, usd
from backoffice.explaining.records import Settled
from backoffice.explaining.runs import explain_runs
from backoffice.explaining.story import Story
from models.money import ARITHMETIC, ZERO

_PARTS = (
    explain_runs,
    explain_eligibility,
    explain_offers,
    explain_make_whole,
    markets.explain_energy,
    markets.explain_day_ahead_reserve,
    markets.explain_reserves,
    lost_opportunity.explain_differential,
    lost_opportunity.explain_instructions,
    lost_opportunity.explain_not_called,
    explain_deviations,
)
_CAUTIONS = {
    "open": "The day has not been closed. These are estimates, from the intervals that have their facts.",
    "incomplete": "Facts are missing or in conflict. These are estimates, and the day is not billed.",
}


def explain_day(settled: Settled, page: Page) -> None:
    story = Story(settled, page)
    with localcontext(ARITHMETIC):
        explain_title(story, f"{story.statement.day:%A %Y-%m-%d}")
        _tell_statement(story)
        for tell in _PARTS:
            tell(story)


def explain_title(story: Story, when: str) -> None:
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


def explain_key(page: Page) -> None:
    page.heading("Key")
    page.say(
        "Times are Eastern, and HE is hour ending. TRLD is the output that following dispatch would have given.",
        "An hour's MW and prices are averages. Rows are rounded one by one, so they may miss their total by cents.",
        "[ours:X] marks our own reading where PJM's documents are silent: see X in docs/rules.md."
        * page.has_assumptions,
    )
