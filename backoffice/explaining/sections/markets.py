"""The lines for energy, day-ahead operating reserve, reserves and regulation."""

from typing import get_args

from backoffice.explaining.page import Cell, figure, usd
from backoffice.explaining.sections.workings import OTHER_CREDITS, explain_hours, formula
from backoffice.explaining.story import Story, by_hour, dollars, hours, mean, mean_lmp, stretches
from models.events import Product
from models.money import ZERO
from settlement.credits import day_ahead_reserve, energy, regulation, reserves
from settlement.rounding import cents_from_hourly
from settlement.rules.ancillary import regulation_provided


def explain_energy(story: Story) -> None:
    rows: list[list[Cell]] = [
        [
            hour,
            mean(each.da_mw for each in group),
            mean(each.da and each.da.price for each in group) if group[0].award else "",
            dollars(each.da_energy for each in group),
            mean(each.meter for each in group),
            mean_lmp(group),
            dollars(each.balancing_energy for each in group),
        ]
        for hour, group in hours(story.day.windows)
        if any(each.award or each.meter for each in group)
    ]
    if rows:
        day_ahead, balancing = story.line("da_energy"), story.line("balancing_energy")
        story.page.heading(f"Energy: {usd(day_ahead)} day-ahead, {usd(balancing)} balancing")
        story.page.say(formula(story, energy.CREDIT))
        story.page.table(["HE", ">DA MW", ">DA LMP", ">day-ahead", ">meter MW", ">RT LMP", ">balancing"], rows)


def explain_day_ahead_reserve(story: Story) -> None:
    day, page = story.day, story.page
    if not day.blocks:
        return
    page.heading(f"Day-ahead operating reserve: {usd(story.line('da_operating_reserve'))}")
    if not day.rules.day_ahead_uplift:
        page.say(story.sentence(day.remarks["da_operating_reserve"]))
        return
    page.say(formula(story, day_ahead_reserve.CREDIT))
    rows: list[list[Cell]] = [
        [*story.when(block.windows), *map(cents_from_hourly, (*amounts, amounts.shortfall))]
        for block, (_, amounts) in zip(day.blocks, day.workings["da_operating_reserve"], strict=True)
    ]
    page.table(["time", "HE", ">start-up", ">+ cost", ">- revenue", ">= shortfall"], rows)
    for block in day.blocks:
        if block.no_startup_reason:
            page.say(f"No start-up at {story.clock.at(block.intervals.start)}: {story.words(block.no_startup_reason)}.")
    if day.workings.get(day_ahead_reserve.OFFSET):
        _explain_offset(story)


def _explain_offset(story: Story) -> None:
    workings, page = story.day.workings, story.page
    gains = workings[day_ahead_reserve.OFFSET]
    page.say(
        "In each awarded hour in which the unit was online, its gain is the cost of the award, less the cost at the",
        f"meter, plus balancing energy and other credits: {OTHER_CREDITS} {page.mark('recalled', 'M1')}.",
    )
    rows: list[list[Cell]] = [
        [hour, *map(dollars, zip(*((*each, each.gain) for each in figures), strict=True))]
        for hour, _, figures in by_hour(gains)
    ]
    page.table(["HE", ">award's cost", ">- meter's cost", ">+ balancing", ">+ other credits", ">= gain"], rows)
    total = cents_from_hourly(sum((each.gain for _, each in gains), ZERO))
    if remark := story.day.remarks.get("da_operating_reserve"):
        shortfall = cents_from_hourly(sum((each.shortfall for _, each in workings["da_operating_reserve"]), ZERO))
        page.say(
            story.sentence(remark),
            f"The credit is {usd(shortfall)} - {usd(total)}, if positive:",
            f"{usd(story.line('da_operating_reserve'))}.",
        )
    else:
        page.say(f"The gains come to {usd(total)}, so nothing comes off the shortfall.")


def explain_regulation(story: Story) -> None:
    awarded = [window for window in story.day.windows if window.regulation]
    if not awarded:
        return
    earned, opportunity = (usd(story.line(line.name)) for line in regulation.CREDIT.lines)
    story.page.heading(f"Regulation: {earned} earned, {opportunity} opportunity")
    story.page.say(
        formula(story, regulation.CREDIT),
        f"That cost is its offer and its lost opportunity {story.page.mark('recalled', 'N2')}, and the opportunity",
        f"credit offsets the make-whole {story.page.ours('N2')}.",
    )
    explain_hours(story, regulation.CREDIT, "regulation")
    unpaid = stretches((each for each in awarded if not regulation_provided(each)), lambda each: each.regulation)
    story.page.points(
        f"{story.span(each)}: {figure(award.mw)} MW scored {award.score}, which is too low to be paid."
        for each in unpaid
        if (award := each[0].regulation)
    )


def explain_reserves(story: Story) -> None:
    for product in get_args(Product):
        lines = reserves.lines_of(product)
        if lines.opportunity not in story.day.workings:
            continue
        day_ahead, balancing, opportunity = (usd(story.line(name)) for name in lines)
        story.page.heading(f"Reserves, {product}")
        story.page.say(
            f"The day-ahead award earns {day_ahead}, and the change to it in real time {balancing}. The opportunity",
            f"credit, {opportunity}, pays what they leave of the cost in each interval.",
            formula(story, reserves.CREDIT),
        )
        explain_hours(story, reserves.CREDIT, lines.opportunity)
