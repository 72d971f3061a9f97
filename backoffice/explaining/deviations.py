"""The hours that deviated, and the charge for them."""

from backoffice.explaining.clock import hour_ending
from backoffice.explaining.page import figure, term, usd
from backoffice.explaining.story import Story
from models.money import KILOWATT, from_hourly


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
    if statement.offer_deviation_mwh:
        sentences.append(
            f"Offer updates after commitment moved LMP-desired by {figure(statement.offer_deviation_mwh)} MWh."
        )
    if rate is None:
        sentences.append("The day has no deviation_rate, so no charge is worked out.")
    else:
        sentences.append(f"These are charged, before rounding, at ${term(rate)} a MWh.")
    page.say(*sentences)
