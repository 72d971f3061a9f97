"""Balancing operating reserve: each segment's steps, which of them bound, and what that cost the unit."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from backoffice.explaining.page import Cell, figure, usd
from backoffice.explaining.sections.workings import OTHER_CREDITS
from backoffice.explaining.story import Story, dollars, hours, mean, mean_lmp, stretches
from backoffice.output.console import counted
from backoffice.results.wording import cause_of_loss, costs
from models.outputs import SegmentCredit
from settlement.credits.make_whole import offsets
from settlement.day import Segment, Step, Window

# A longer segment is shown by the hour.
_INTERVALS_LISTED = 12


def unpaid(credit: SegmentCredit) -> Decimal:
    """The part of the unit's real shortfall that step 1 kept it from being paid."""
    return credit.unpaid


def explain_make_whole(story: Story) -> None:
    for credit in story.statement.segments:
        segment = segment_of(story, credit)
        span = f"{story.clock.moment(credit.start)} to {story.clock.moment(credit.end)}"
        story.page.heading(f"Balancing operating reserve, segment {credit.number}, {span}: {usd(credit.credit)}")
        _explain_steps(story, credit)
        story.page.points([_verdict(story, credit), _startup(story, segment), *_notes(story, segment)])
        _explain_intervals(story, [window for window in segment.windows if window.step2])


def _explain_steps(story: Story, credit: SegmentCredit) -> None:
    steps = [parts for parts in (credit.step1_parts, credit.step2_parts) if parts]
    shortfalls = [step for step in (credit.step1, credit.step2) if step is not None]
    story.page.table(
        ["", ">step 1, at TRLD", ">step 2, at the meter"] if story.day.rules.two_step else ["", ">single step"],
        [
            ["start-up", *(parts.startup for parts in steps)],
            ["+ running cost", *(parts.cost for parts in steps)],
            ["- energy revenue", *(parts.revenue for parts in steps)],
            ["- other credits", *(parts.offsets for parts in steps)],
            ["= shortfall", *shortfalls],
        ],
    )


def _verdict(story: Story, credit: SegmentCredit) -> str:
    verdict = story.words(str(credit.outcome), credit=credit.credit) + "."
    parts = [f"{words} cost ${amount}" for words, amount in costs([credit])]
    if not parts:
        return verdict
    whole = f"step 2's {usd(credit.step2)} less the credit"
    if len(parts) == 1:
        return f"{verdict} {parts[0]}: {whole}."
    return f"{verdict} {'. '.join(parts)}. Together they are {whole}."


def cause(segments: list[Segment]) -> str:
    return cause_of_loss(segment.credit for segment in segments if segment.credit)


def segment_of(story: Story, credit: SegmentCredit) -> Segment:
    return next(segment for segment in story.day.segments if segment.credit == credit)


def _startup(story: Story, segment: Segment) -> str:
    return " ".join(map(story.sentence, segment.startup_reasons))


def _notes(story: Story, segment: Segment) -> list[str]:
    page, windows = story.page, segment.windows
    notes = []
    if share := dollars(each.da_reserve_share for each in windows if each.step2):
        notes.append(f"Other credits include {usd(share)} of day-ahead operating reserve {page.ours('F3')}.")
    if other := dollars(offsets(each) - each.da_reserve_share for each in windows if each.step2):
        notes.append(f"Other credits include {usd(other)} of {OTHER_CREDITS} {page.ours('K3')}.")
    if not story.day.rules.two_step:
        notes += _desired_notes(story, [each for each in windows if each.step2 and each.desired_mw is not None])
    for each in stretches(windows, lambda window: window.pricing_reason):
        if (code := each[0].pricing_reason) and code != "cost_allowance":
            notes.append(story.words(code, span=story.span(each)) + ".")
    priced = [window for window in windows if window.step1]
    soaking = {
        1: [each for each in priced if each.soaking_at_trld],
        2: [each for each in priced if each.soaking_at_meter],
    }
    for step, found in soaking.items():
        notes += [
            story.words("soak_in_step", span=story.span(each), step=step) + "." for each in stretches(found, bool)
        ]
    return notes


def _desired_notes(story: Story, windows: list[Window]) -> Iterator[str]:
    page = story.page
    yield f"Cost is at the meter or desired MW, whichever is less {page.ours('H3')}."
    if allowed := sum(each.pricing_reason == "cost_allowance" for each in windows):
        yield (
            f"In {counted(allowed, 'interval')} the meter is above desired MW by at most "
            f"{figure(story.day.rules.cost_allowance_percent)}%, so the cost is at the meter "
            f"{page.mark('recalled', 'M5')}."
        )
    for code, count in Counter(each.desired_reason for each in windows).items():
        yield f"In {counted(count, 'interval')}, desired MW is {story.words(code)}."


def _explain_intervals(story: Story, windows: list[Window]) -> None:
    short = len(windows) <= _INTERVALS_LISTED
    groups = [(story.clock.at(window.interval), [window]) for window in windows] if short else hours(windows)
    two_step = story.day.rules.two_step
    rows: list[list[Cell]] = []
    for label, group in groups:
        first, second = [each.step1 for each in group if each.step1], [each.step2 for each in group if each.step2]
        row: list[Cell] = [label, mean_lmp(group), mean(each.meter for each in group)]
        if two_step:
            row += [mean(each.trld for each in group), _net(first), _net(second)]
        else:
            desired = mean(each.desired_mw for each in group)
            row.append("" if desired is None else desired)
            row += [mean(each.mw for each in second), mean(each.revenue_mw for each in second), _net(second)]
        rows.append(row)
    story.page.say(f"Running cost less energy revenue, by {'interval' if short else 'hour'}:")
    steps = [">TRLD MW", ">step 1", ">step 2"] if two_step else [">desired MW", ">cost MW", ">revenue MW", ">dollars"]
    story.page.table(["start" if short else "HE", ">RT LMP", ">meter MW", *steps], rows)


def _net(steps: list[Step]) -> Decimal | None:
    return dollars(step.cost - step.revenue for step in steps)
