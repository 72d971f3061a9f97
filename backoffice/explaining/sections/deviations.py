"""The hours that deviated, and the charge for them."""

from collections.abc import Iterator

from backoffice.explaining.clock import hour_ending
from backoffice.explaining.page import figure, term, usd
from backoffice.explaining.story import Story
from models.money import KILOWATT, from_hourly
from settlement.credits.deviations import interval_deviation, single_step_reference
from settlement.day import Window


def explain_deviations(story: Story) -> None:
    day, statement, page = story.day, story.statement, story.page
    if not (statement.deviation_mwh or statement.offer_deviation_mwh or story.line("deviation_charge")):
        return
    rate, rules = day.facts.deviation_rate, day.rules
    page.heading("Deviations" if rate is None else f"Deviation charge: {usd(story.line('deviation_charge'))}")
    sentences = []
    if statement.deviation_mwh:
        counted = ((hour_ending(first.interval), mw) for first, mw in day.workings["deviation_charge"])
        listed = ", ".join(f"{figure(from_hourly(mw, KILOWATT))} in HE {hour}" for hour, mw in counted)
        reference = "TRLD" if rules.two_step else f"desired MW {page.ours('L1')}"
        sentences.append(
            f"The meter was {figure(statement.deviation_mwh)} MWh from {reference}: {listed}. An hour under "
            f"{figure(rules.deviation_band_mw)} MW or {figure(rules.deviation_band_percent)}% is forgiven "
            f"{page.ours('L2')}."
        )
        if not rules.two_step and rules.following_margin_percent:
            margin = figure(rules.following_margin_percent)
            sentences.append(f"So is an interval within {margin}% of desired MW {page.mark('reported', 'M4')}.")
        if rules.two_step and any(window.regulation for window in day.windows):
            sentences.append(f"So are an interval's regulation MW {page.ours('N2')}.")
    if statement.offer_deviation_mwh:
        sentences.append(
            f"Offer updates after commitment moved LMP-desired by {figure(statement.offer_deviation_mwh)} MWh."
        )
    if rate is None:
        sentences.append("The day has no deviation_rate, so no charge is worked out.")
    elif (regional := day.facts.regional_rate) and day.facts.unit:
        sentences.append(
            f"These are charged, before rounding, at ${term(rate + regional)} a MWh: the day's ${term(rate)} + "
            f"${term(regional)} for the {day.facts.unit.region} {page.mark('reported', 'N3')}."
        )
    else:
        sentences.append(f"These are charged, before rounding, at ${term(rate)} a MWh.")
    page.say(*sentences)


def how_it_deviated(story: Story, window: Window) -> Iterator[str]:
    rules, meter, page = story.day.rules, window.meter, story.page
    if meter is None:
        return
    reference = window.trld if rules.two_step else single_step_reference(story.day, window, meter)
    if reference is None or reference == meter:
        return
    apart, counted = abs(meter - reference), interval_deviation(rules, window, meter, reference)
    text = f"The meter is {figure(apart)} MW from its reference of {figure(reference)}"
    if not rules.two_step and rules.following_margin_percent:
        percent = rules.following_margin_percent
        margin = f"{figure(percent)}% ({figure(abs(reference) * percent / 100)} MW)"
        text += f", {'beyond' if counted else 'within'} the margin of {margin} {page.mark('reported', 'M4')}"
    elif rules.two_step and window.regulation:
        text += f", and {figure(window.regulation.mw)} MW of regulation is allowed for {page.ours('N2')}"
    yield f"{text}, so {figure(counted)} MW counts toward the hour's deviation."
