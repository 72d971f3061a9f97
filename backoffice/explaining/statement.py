"""A whole explanation: the statement first, then how each part of it came about."""

from decimal import localcontext

from backoffice.explaining.input_warnings import input_warnings
from backoffice.explaining.page import Page
from backoffice.explaining.records import Settled
from backoffice.explaining.sections import markets
from backoffice.explaining.sections.deviations import explain_deviations
from backoffice.explaining.sections.eligibility import explain_eligibility
from backoffice.explaining.sections.make_whole import explain_make_whole
from backoffice.explaining.sections.offers import explain_offers
from backoffice.explaining.sections.runs import explain_runs
from backoffice.explaining.sections.telemetry import explain_telemetry
from backoffice.explaining.sections.workings import explain_credit
from backoffice.explaining.story import Story
from backoffice.output.console import counted
from backoffice.results.wording import Remark, cautions, costs, is_held, obstacles
from models.money import ARITHMETIC
from settlement.credits import ALL_CREDITS, day_ahead_reserve, deviations, energy, make_whole, regulation, reserves

# These credits have more to show than one table by the hour. Any other is shown from its declaration.
_OWN_SECTIONS = {
    make_whole.CREDIT: explain_make_whole,
    energy.CREDIT: markets.explain_energy,
    day_ahead_reserve.CREDIT: markets.explain_day_ahead_reserve,
    reserves.CREDIT: markets.explain_reserves,
    regulation.CREDIT: markets.explain_regulation,
    deviations.CREDIT: explain_deviations,
}
_CAUTIONS = {
    "open": "The day has not been closed. These are estimates, from the intervals that have their facts.",
    "incomplete": "Facts are missing or in conflict. These are estimates, and the day is not billed.",
}
_MARKS = {
    "PJM": "PJM's documents, as does a reason with no mark",
    "reported": "a press report, or a third party's summary of PJM's manuals",
    "recalled": "general knowledge of PJM's tariff, not checked against its text",
    "ours": "our own reading, where the sources are silent",
}
_HELD = "The day is held. These are estimates, and it is not billed until each hold is mended or waived."


def explain_day(settled: Settled, page: Page) -> None:
    story = Story(settled, page)
    with localcontext(ARITHMETIC):
        explain_title(story, f"{story.statement.day:%A %Y-%m-%d}")
        _explain_statement(story)
        explain_telemetry(story)
        explain_runs(story)
        explain_eligibility(story)
        explain_offers(story)
        # The make-whole is settled last, but it is what the reader came for.
        for credit in sorted(ALL_CREDITS, key=lambda each: each is not make_whole.CREDIT):
            if credit in _OWN_SECTIONS:
                _OWN_SECTIONS[credit](story)
            else:
                explain_credit(story, credit)


def explain_title(story: Story, when: str) -> None:
    statement, page = story.statement, story.page
    status = "incomplete (held)" if is_held(statement) else statement.status
    page.heading(f"{statement.resource}, {when}: {status}, under {statement.rules}", "=")
    if statement.status in _CAUTIONS:
        page.say(_HELD if is_held(statement) else _CAUTIONS[statement.status])
    if estimated := story.day.facts.estimated:
        page.say(f"Telemetry stands in for the meter in {counted(len(estimated), 'interval')} {page.ours('N1')}.")
    remarks = [_with_source(story, remark) for remark in (*obstacles(statement), *cautions(statement))]
    page.points([*remarks, *input_warnings(story)])


def _with_source(story: Story, remark: Remark) -> str:
    refusal = remark.finding and remark.finding.refusal
    place = next((each.place for each in story.refused if each.rejected.id == refusal), None)
    return f"{remark.label} ({place}): {remark.text}" if place else str(remark)


def _explain_statement(story: Story) -> None:
    statement, page = story.statement, story.page
    page.table(["line", ">paid to the unit"], [*statement.lines.items(), ("total", statement.total)])
    so_far = "" if statement.status == "final" else ", on the facts so far"
    if is_held(statement):
        so_far = ", unless the slip that holds the day is the cause"
    if unpaid := costs(statement.segments):
        page.say(*(f"{words} cost the unit ${amount} of make-whole{so_far}." for words, amount in unpaid))


def explain_key(page: Page) -> None:
    page.heading("Key")
    page.say(
        "Times are Eastern, and HE is hour ending. TRLD is the output that following dispatch would have given.",
        "An hour's MW and prices are averages. Rows are rounded one by one, so they may miss their total by cents.",
    )
    page.say("A mark says what a rule rests on, and gives its number in docs/rules.md.")
    page.table(["mark", "rests on"], [[f"[{mark}]", source] for mark, source in _MARKS.items()])
