"""Which version of the offer priced each stretch, and a fast-start unit's composite offer."""

from backoffice.explaining.page import figure, usd
from backoffice.explaining.sections.workings import offers_in_workings
from backoffice.explaining.story import Story, stretches
from models.events import StartupCosts
from settlement.curves import OfferCurve
from settlement.day import Window
from settlement.rules.composite import composite_offer

# The events do not mark a unit as fast-start. This only decides whether the composite offer is shown.
_FAST_START_MINUTES = 60


def explain_offers(story: Story) -> None:
    priced = [window for window in story.day.windows if window.owner or window.award or window.tracked]
    used = offers_of(story, priced)
    if not used:
        return
    page = story.page
    page.heading("Offers")
    page.points(described(story, offer) for offer in used)
    if len(used) == 1:
        page.say("It is both the committed and the final offer.")
    else:
        groups = stretches(priced, lambda each: (each.committed, each.final, offer_note(story, each)))
        rows = [
            [*story.when(each), *map(story.offer_name, (each[0].committed, each[0].final)), offer_note(story, each[0])]
            for each in groups
        ]
        page.table(["time", "HE", "committed", "final", "why"], rows)
    _explain_composite(story, priced)


def offers_of(story: Story, windows: list[Window]) -> list[OfferCurve]:
    used = {offer for window in windows for offer in (window.committed, window.final, window.stand_in)}
    used |= offers_in_workings(story, windows)
    return [offer for offer in story.offers if offer in used]


def described(story: Story, offer: OfferCurve) -> str:
    costs = offer.event.startup
    if isinstance(costs, StartupCosts):
        startup = f"{usd(costs.hot)} hot, {usd(costs.intermediate)} intermediate, {usd(costs.cold)} cold"
    else:
        startup = usd(costs)
    points = ", ".join(f"{figure(mw)} MW at {usd(price)}" for mw, price in offer.event.points)
    return (
        f"Offer {story.offer_name(offer)}, {offer.schedule} schedule, submitted "
        f"{story.clock.moment(offer.submitted_at)}: {points}, {'sloped' if offer.sloped else 'stepped'}; eco min "
        f"{figure(offer.eco_min)}, eco max {figure(offer.eco_max)}; no-load {usd(offer.no_load)} an hour; "
        f"start-up {startup}."
    )


def offer_note(story: Story, window: Window) -> str:
    moment = window.committed_at
    note = f"committed {story.clock.moment(moment)}" if moment else "no commitment"
    if window.mitigated:
        note += "; " + story.words("mitigated")
    if window.stand_in:
        note += "; " + story.words("stand_in", offer=story.offer_name(window.stand_in))
    return note


def _explain_composite(story: Story, priced: list[Window]) -> None:
    unit = story.day.facts.unit
    first = next((window for window in priced if window.final), None)
    if unit is None or first is None or first.final is None:
        return
    if max(unit.notification_minutes + unit.startup_minutes, unit.min_run_minutes) > _FAST_START_MINUTES:
        return
    state = first.owner.first.start_state if first.owner else first.award.start_state if first.award else "hot"
    if composite := composite_offer(unit, first.final, state):
        story.page.say(
            f"As a fast-start unit {story.page.ours('I4')}, its composite offer at {story.clock.at(first.interval)} is",
            f"{usd(composite.price)} a MWh = {' + '.join(map(usd, composite))}: the price at eco max, no-load and",
            "start-up. No line depends on it.",
        )
