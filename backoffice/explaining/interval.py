"""One interval's arithmetic."""

from collections.abc import Iterator
from decimal import Decimal, localcontext
from typing import get_args

from backoffice.explaining.clock import hour_ending
from backoffice.explaining.events import explain_events
from backoffice.explaining.page import Page, figure, term, usd
from backoffice.explaining.records import Settled
from backoffice.explaining.sections.deviations import how_it_deviated
from backoffice.explaining.sections.eligibility import why_eligible
from backoffice.explaining.sections.offers import described, offer_note, offers_of
from backoffice.explaining.sections.runs import why_tracking_starts, why_untracked
from backoffice.explaining.sections.telemetry import how_metered
from backoffice.explaining.sections.workings import OTHER_CREDITS, Sum, interval_sums
from backoffice.explaining.statement import explain_title
from backoffice.explaining.story import Story
from models.events import Product
from models.money import ARITHMETIC
from settlement.credits import day_ahead_reserve
from settlement.credits.make_whole import offsets
from settlement.credits.reserves import lines_of
from settlement.day import Step, Window
from settlement.rounding import cents_from_hourly
from settlement.rules.ancillary import regulation_provided


def explain_interval(settled: Settled, interval: int, page: Page) -> None:
    story = Story(settled, page)
    window = story.day.at(interval)
    with localcontext(ARITHMETIC):
        explain_title(story, f"{story.statement.day} {story.span([window])} (HE {hour_ending(interval)})")
        page.points(_state(story, window))
        page.heading("Arithmetic")
        page.say("Each formula gives dollars an hour, and the interval has a twelfth.")
        sums = [*_energy(window), *_make_whole(story, window), *_reserves(story, window), *interval_sums(story, window)]
        sums += _gain(story, window)
        page.table(["", ">dollars", "from"], [[name, cents_from_hourly(rate), how] for name, rate, how in sums])
        if window.segment:
            page.say("The start-up and the credit belong to the whole segment: leave out --interval to see them.")
        explain_events(story, window)


def _state(story: Story, window: Window) -> Iterator[str]:
    rt, basepoint = window.rt, window.basepoint
    yield (
        f"Meter {figure(window.meter) + ' MW' if window.meter is not None else 'missing'}; award "
        f"{figure(window.da_mw)} MW; basepoint {figure(basepoint.mw) + ' MW' if basepoint else 'none'}; "
        f"RT LMP {'$' + term(rt.price) if rt else 'missing'}."
    )
    yield from how_metered(story, window)
    verdict = f"Eligible, in segment {window.segment}" if window.eligible else "Not eligible"
    yield f"{verdict}: {why_eligible(story, window)}."
    if window.eligible:
        yield story.words(window.segment_reason) + "."
    if not window.tracked:
        yield f"Not tracked, so TRLD is the meter: {why_untracked(window)}."
    else:
        if window.interval in story.day.tracking_start_reasons:
            yield why_tracking_starts(story, window)
        how = "the meter, which is under eco min" if window.trld_is_meter else "the mean of the two"
        yield (
            f"Tracking aims at {figure(window.target)} MW, {_target(story, window)}. Within the ramp rate it goes "
            f"from {figure(window.level)} to {figure(window.next_level)} MW. TRLD is {figure(window.trld)} MW, {how}."
        )
    if window.step1 and window.pricing_reason == "own_offer_lowered_trld":
        yield f"Step 1 uses {figure(window.step1.mw)} MW, as the unit's own offer lowered TRLD {story.page.ours('G5')}."
    if window.step2 and window.desired_mw is not None:
        yield from _desired(story, window)
    if (award := window.regulation) and not regulation_provided(window):
        yield f"Its {figure(award.mw)} MW of regulation scored {award.score}, which is too low to be paid."
    yield from how_it_deviated(story, window)
    if window.final:
        committed, final = map(story.offer_name, (window.committed, window.final))
        yield f"The final offer is {final}, and the committed offer {committed} ({offer_note(story, window)})."
        yield from (described(story, offer) for offer in offers_of(story, [window]))


def _desired(story: Story, window: Window) -> Iterator[str]:
    page = story.page
    if window.ramp_limited_mw is not None and window.basepoint:
        before, basepoint = story.day.meter_at(window.interval - 1), figure(window.basepoint.mw)
        how = (
            "the basepoint, as the interval before has no meter read"
            if before is None
            else f"the meter before, {figure(before)} MW, moved toward {basepoint} MW by at most five minutes' ramp"
        )
        yield f"The ramp-limited MW is {figure(window.ramp_limited_mw)}: {how} {page.ours('M2')}."
    yield f"Desired MW is {figure(window.desired_mw)}: {story.words(window.desired_reason)}."
    if window.pricing_reason == "cost_allowance":
        yield (
            f"The meter's {figure(window.meter)} MW is at most {figure(story.day.rules.cost_allowance_percent)}% above "
            f"{figure(window.desired_mw)}, so the cost is at the meter {page.mark('recalled', 'M5')}."
        )


def _gain(story: Story, window: Window) -> Iterator[Sum]:
    if each := dict(story.day.workings.get(day_ahead_reserve.OFFSET, ())).get(window):
        how = (
            f"{term(each.awarded_cost)} cost of the award - {term(each.cost)} cost at the meter + "
            f"{term(each.balancing)} balancing + {term(each.other_credits)} other credits"
        )
        yield "gain on the award", each.gain, story.marked(how, "M1", "recalled")


def _target(story: Story, window: Window) -> str:
    words, lmp = story.words(window.tracking_reason), window.rt
    if window.tracking_reason in ("aims_below_reserves", "aims_within_regulation"):
        words += f", from {figure(window.lmp_desired_mw)} MW, which is LMP-desired on the final offer"
    if window.lmp_desired_mw is not None and lmp and lmp.dispatch_price != lmp.price:
        words += f" at the dispatch price of {usd(lmp.dispatch_price)} {story.page.ours('B2')}"
    return words


def _day_ahead(window: Window) -> str:
    return f"{term(window.da_mw)} MW x {term(window.da.price)}" if window.award and window.da else ""


def _balancing(window: Window, mw: Decimal) -> str:
    if window.rt is None:
        return "no difference from the award"
    return f"{f'({term(mw)} - {term(window.da_mw)})' if window.award else term(mw)} MW x {term(window.rt.price)}"


def _energy(window: Window) -> Iterator[Sum]:
    if window.award and window.da_energy is not None:
        yield "da_energy", window.da_energy, _day_ahead(window)
    if window.balancing_energy is not None and window.meter is not None:
        yield "balancing_energy", window.balancing_energy, _balancing(window, window.meter)


def _make_whole(story: Story, window: Window) -> Iterator[Sum]:
    if window.step1:
        yield from _step(story, window, "step 1 ", window.step1, window.soaking_at_trld)
    if window.step2:
        name = "step 2 " if story.day.rules.two_step else ""
        yield from _step(story, window, name, window.step2, bool(window.step1) and window.soaking_at_meter)
        if offset := offsets(window):
            share = window.da_reserve_share
            how = f"{term(share)} day-ahead operating reserve + {term(offset - share)} {OTHER_CREDITS}"
            yield "other credits", offset, how


def _step(story: Story, window: Window, name: str, step: Step, soaking: bool) -> Iterator[Sum]:
    cost = "none while soaking" if soaking else "none at 0 MW" if window.eligible else "none, as it is not eligible"
    if step.offer and step.mw > 0:
        cost = (
            f"{term(step.offer.no_load)} no-load + {term(step.offer.area(step.mw))} under offer "
            f"{story.offer_name(step.offer)} up to {term(step.mw)} MW"
        )
    revenue = " + ".join(filter(None, [_day_ahead(window), _balancing(window, step.revenue_mw)]))
    if soaking and (lmp := window.da if window.award else window.rt):
        revenue += f" - {term(step.mw)} MW x {term(lmp.price)} for the soak's energy"
    yield f"{name}cost", step.cost, cost
    yield f"{name}revenue", step.revenue, revenue
    yield f"{name}net cost", step.cost - step.revenue, f"{term(step.cost)} - {term(step.revenue)}"


def _reserves(story: Story, window: Window) -> Iterator[Sum]:
    for product in get_args(Product):
        lines = lines_of(product)
        if reserve := dict(story.day.workings.get(lines.opportunity, ())).get(window):
            (da_mw, da_price), (rt_mw, rt_price) = (_reserve(story, window, product, each) for each in ("da", "rt"))
            yield lines.day_ahead, reserve.day_ahead, f"{da_mw} MW x {da_price}"
            yield lines.balancing, reserve.balancing, f"({rt_mw} - {da_mw}) MW x {rt_price}"
            if reserve.cost is not None:
                how = f"{term(reserve.cost)} cost - {term(reserve.day_ahead)} - {term(reserve.recoverable)}"
                yield lines.opportunity, reserve.opportunity, f"{how}, if positive"


def _reserve(story: Story, window: Window, product: str, market: str) -> tuple[str, str]:
    """The MW and the price."""
    facts, offset = story.day.facts, window.interval - story.day.first
    award = next((each[offset] for key, each in facts.reserve_awards.items() if key == (product, market)), None)
    price = next((each[offset] for key, each in facts.reserve_prices.items() if key == (product, market)), None)
    return term(award.mw) if award else "0" if market == "da" else "?", "?" if price is None else term(price)
