"""Balancing operating reserve: each segment's steps, which of them bound, and what that cost the unit."""

from decimal import Decimal

from backoffice.explaining.page import Cell, usd
from backoffice.explaining.story import Story, dollars, hours, mean, mean_lmp, stretches
from models.calendar import interval_of
from models.money import ZERO
from models.outputs import SegmentCredit
from settlement.credits.make_whole import offsets
from settlement.day import Segment, Step, Window

# A longer segment is shown by the hour.
_INTERVALS_LISTED = 12


def unpaid(credit: SegmentCredit) -> Decimal:
    """The part of the unit's real shortfall that step 1 kept it from being paid."""
    return max(ZERO, credit.step2 - credit.credit)


def explain_make_whole(story: Story) -> None:
    for credit in story.statement.segments:
        segment = segment_of(story, credit)
        span = f"{story.clock.moment(credit.start)} to {story.clock.moment(credit.end)}"
        story.page.heading(f"Balancing operating reserve, segment {credit.number}, {span}: {usd(credit.credit)}")
        _tell_steps(story, credit)
        story.page.points([*_verdict(credit, segment), _startup(story, segment), *_notes(story, segment)])
        _tell_intervals(story, [window for window in segment.windows if window.step2])


def _tell_steps(story: Story, credit: SegmentCredit) -> None:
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


def _verdict(credit: SegmentCredit, segment: Segment) -> list[str]:
    if credit.step2 <= 0:
        return ["The unit's revenue and other credits covered its costs, so nothing is owed."]
    if credit.step1 is None:
        return [f"The shortfall is paid in full: {usd(credit.credit)}."]
    if not unpaid(credit):
        return [f"Step 2 binds: step 1 is no less, so the unit's whole shortfall is paid, {usd(credit.credit)}."]
    paid = f"The lesser shortfall is paid, {usd(credit.credit)}" if credit.credit else "It leaves nothing to pay"
    told = [
        f"Step 1 binds. {paid}. {cause([segment])} cost {usd(unpaid(credit))}: step 2's {usd(credit.step2)} "
        "less the credit."
    ]
    if _tripped(segment):
        told.append("The unit tripped. That is counted here like any other gap between the meter and TRLD.")
    if _repriced(segment):
        told.append("The offer has a part in that: step 1 is priced on a cheaper version than the final one.")
    return told


def cause(segments: list[Segment]) -> str:
    """The figure cannot be split among its causes, so each that may have a part is named."""
    others = [
        words
        for words, applies in (("tripping", _tripped), ("changing its offer", _offer_changed))
        if any(map(applies, segments))
    ]
    return "Not following dispatch" + "".join(f", or {words}" for words in others) + "," * bool(others)


def segment_of(story: Story, credit: SegmentCredit) -> Segment:
    owner = story.day.at(interval_of(credit.start)).owner
    return next(each for each in story.day.segments if each.run is owner and each.number == credit.number)


def _tripped(segment: Segment) -> bool:
    return any(each.status == "trip" for each in segment.windows)


def _offer_changed(segment: Segment) -> bool:
    return _repriced(segment) or any(each.step1 and each.step1.mw != each.trld for each in segment.windows)


def _repriced(segment: Segment) -> bool:
    cheaper = any(each.step1 and each.step1.offer not in (None, each.final) for each in segment.windows)
    return cheaper or bool(segment.startup and segment.startup.lesser != segment.startup.final)


def _startup(story: Story, segment: Segment) -> str:
    run, booked, clock = segment.run, segment.startup, story.clock
    if booked is None:
        if run.first.already_online:
            return "No start-up: the unit was already online."
        if any(other.run is run and other.startup for other in story.day.segments):
            return "The run's one start-up is in its other segment."
        if not run.has_run:
            return f"No start-up: the unit has not come on {story.page.ours('G4')}."
        if run.t0 < story.day.first:
            return f"No start-up falls today: the run began at {clock.at(run.t0)}."
        if run.pjm_started:
            return "No start-up: the offer that would price it is missing."
        return f"No start-up: the company started the unit, in no award that has one {story.page.ours('G4')}."
    priced = booked.priced
    text = f"The {run.first.start_state} start-up is priced at {clock.at(priced.priced_at)}: {usd(priced.final)}"
    if priced.lesser != priced.final:
        text += f" on the final offer, and {usd(priced.lesser)} on the committed one"
    if booked.parts != priced.parts:
        text += f". It is spread over the minimum run, and {booked.parts} of its {priced.parts} intervals fall today"
    if not run.pjm_started:
        text += f". The company started the unit, but into an award that has a start-up {story.page.ours('G4')}"
    if not all(window.step2 for window in booked.over):
        text += f". It counts only as far as its intervals have their facts {story.page.ours('estimate')}"
    return text + "."


def _notes(story: Story, segment: Segment) -> list[str]:
    page, windows = story.page, segment.windows
    notes = []
    if share := dollars(each.da_reserve_share for each in windows if each.step2):
        notes.append(f"Other credits include {usd(share)} of day-ahead operating reserve {page.ours('F3')}.")
    if other := dollars(offsets(each) - each.da_reserve_share for each in windows if each.step2):
        notes.append(f"Other credits include {usd(other)} of reserve excess and instruction credits {page.ours('K3')}.")
    if not story.day.rules.two_step:
        notes.append(f"Cost is at the meter or desired MW, whichever is less {page.ours('H3')}.")
    for words, found in (
        ("is left out for want of a fact", [w for w in windows if w.eligible and not w.step2]),
        ("is not eligible, but its day-ahead revenue counts", [w for w in windows if w.step2 and not w.eligible]),
        ("is soak in step 1, with no cost or energy value", [w for w in windows if w.step1 and w.soaking_at_trld]),
        ("is soak in step 2, with no cost or energy value", [w for w in windows if w.step1 and w.soaking_at_meter]),
    ):
        notes += [f"{story.span(each)} {words}." for each in stretches(found, bool)]
    notes += [
        f"From {story.span(each)} step 1 is above TRLD, which the unit's own offer update lowered {page.ours('G5')}."
        for each in stretches([w for w in windows if w.step1 and w.step1.mw != w.trld], bool)
    ]
    return notes


def _tell_intervals(story: Story, windows: list[Window]) -> None:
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
            row += [mean(each.mw for each in second), mean(each.revenue_mw for each in second), _net(second)]
        rows.append(row)
    story.page.say(f"Running cost less energy revenue, by {'interval' if short else 'hour'}:")
    steps = [">TRLD MW", ">step 1", ">step 2"] if two_step else [">cost MW", ">revenue MW", ">dollars"]
    story.page.table(["start" if short else "HE", ">RT LMP", ">meter MW", *steps], rows)


def _net(steps: list[Step]) -> Decimal | None:
    return dollars(step.cost - step.revenue for step in steps)
