"""The lines for energy, day-ahead operating reserve and reserves."""

from itertools import groupby

from backoffice.explaining.page import Cell, usd
from backoffice.explaining.story import Story, by_hour, dollars, hours, mean, mean_lmp
from settlement.credits.day_ahead_reserve import block_amounts
from settlement.credits.reserves import reserve_amounts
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
        story.page.say("The award is paid at the DA LMP, and the meter less the award at each interval's RT LMP.")
        story.page.table(["HE", ">DA MW", ">DA LMP", ">day-ahead", ">meter MW", ">RT LMP", ">balancing"], rows)


def explain_day_ahead_reserve(story: Story) -> None:
    day, page = story.day, story.page
    if not day.blocks:
        return
    page.heading(f"Day-ahead operating reserve: {usd(story.line('da_operating_reserve'))}")
    if not day.rules.day_ahead_uplift:
        page.say("This rulebook pays none.")
        return
    page.say("Each block of pool awards, on the committed offer. The day's net shortfall is paid, if it has one.")
    rows: list[list[Cell]] = []
    for block in day.blocks:
        amounts = block_amounts(day, block)
        rows.append([*story.when(block.windows), *map(cents_from_hourly, (*amounts, amounts.shortfall))])
    page.table(["time", "HE", ">start-up", ">+ cost", ">- revenue", ">= shortfall"], rows)
    if running := [story.clock.at(block.intervals.start) for block in day.blocks if not block.has_startup]:
        page.say(f"No start-up at {' or '.join(running)}: the unit was awarded or running before {page.ours('F2')}.")


def explain_reserves(story: Story) -> None:
    for product, found in groupby(reserve_amounts(story.day), lambda each: each[0]):
        amounts = [(window, each) for _, window, each in found]
        names = (f"da_{product}_reserve", f"balancing_{product}_reserve", f"{product}_reserve_opportunity")
        day_ahead, balancing, opportunity = (usd(story.line(name)) for name in names)
        story.page.heading(f"Reserves, {product}")
        story.page.say(
            f"The day-ahead award earns {day_ahead}, and the change to it in real time {balancing}. The opportunity",
            f"credit, {opportunity}, pays what they leave of the cost in each interval. Any excess over the cost",
            "lowers the make-whole where the interval is eligible.",
        )
        parts = ("day_ahead", "balancing", "cost", "opportunity", "excess")
        story.page.table(
            ["HE", *(f">{part.replace('_', '-')}" for part in parts)],
            [
                [hour, *(dollars(getattr(each, part) for each in group) for part in parts)]
                for hour, _, group in by_hour(amounts)
            ],
        )
        if lost := dollars(each.recoverable - each.balancing for _, each in amounts if each.cost is not None):
            story.page.say(f"{usd(lost)} of buy-back is not recovered: the unit tripped or its award was ineligible.")
