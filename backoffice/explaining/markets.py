"""The lines for energy, day-ahead operating reserve and reserves."""

from typing import get_args

from backoffice.explaining.page import Cell, usd
from backoffice.explaining.story import Story, dollars, hours, mean, mean_lmp
from backoffice.explaining.workings import explain_hours, formula
from models.events import Product
from settlement.credits import day_ahead_reserve, energy, reserves
from settlement.rounding import cents_from_hourly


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
    if remark := day.remarks.get("da_operating_reserve"):
        page.say(story.sentence(remark))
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
