"""The lost opportunity lines: dispatch differential, instructions, and a CT that was not called."""

from backoffice.explaining.page import usd
from backoffice.explaining.story import Story, by_hour, dollars, mean, mean_lmp
from backoffice.output.console import counted
from models.money import ZERO
from settlement.credits.ct_not_called import not_called_credits
from settlement.credits.dispatch_differential import differentials
from settlement.credits.instructions import instruction_credits
from settlement.rounding import cents_from_hourly

_TITLES = {"reliability_loc": "Reliability lost opportunity", "reactive_credit": "Reactive credit"}


def explain_differential(story: Story) -> None:
    found = list(differentials(story.day))
    if not found:
        return
    page = story.page
    page.heading(f"Dispatch differential lost opportunity: {usd(story.line('dispatch_differential_loc'))}")
    page.say("The credit is the pricing run's margin less the dispatch run's. Margins are before no-load.")
    parts = ("pricing_run", "dispatch_run", "credit", "actual", "timing_shortfall")
    page.table(
        ["HE", ">pricing run", ">dispatch run", ">credit", ">real margin", ">timing shortfall"],
        [
            [hour, *(dollars(getattr(each, part) for each in group) for part in parts)]
            for hour, _, group in by_hour(found)
        ],
    )
    if short := [each.timing_shortfall for _, each in found if each.timing_shortfall]:
        total = sum(short, ZERO)
        page.say(
            f"Even with the credit, the real margin is under the pricing run's by {usd(total / len(short))} an hour",
            f"over {counted(len(short), 'interval')}.",
            f"That timing shortfall, {usd(cents_from_hourly(total))}, is not paid.",
        )


def explain_instructions(story: Story) -> None:
    credits, page = list(instruction_credits(story.day)), story.page
    for line, title in _TITLES.items():
        if found := [(window, each) for name, window, each in credits if name == line]:
            page.heading(f"{title}: {usd(story.line(line))}")
            page.say(
                "PJM held the unit away from LMP-desired. It is paid the revenue that it lost, less the cost that it",
                f"avoided {page.ours('K2')}. Both are negative where it was held above.",
            )
            rows = [
                [
                    hour,
                    mean(each.meter for each in windows),
                    mean(each.desired_mw for each in group),
                    " ".join(dict.fromkeys(story.offer_name(each.offer) for each in group)),
                    dollars(each.lost_revenue for each in group),
                    dollars(each.avoided_cost for each in group),
                    dollars(each.credit for each in group),
                ]
                for hour, windows, group in by_hour(found)
            ]
            page.table(["HE", ">meter MW", ">desired MW", "offer", ">lost revenue", ">avoided cost", ">credit"], rows)


def explain_not_called(story: Story) -> None:
    if found := list(not_called_credits(story.day)):
        story.page.heading(f"Lost opportunity of a CT that was not called: {usd(story.line('ct_loc'))}")
        story.page.say(
            "Each offline interval earns the award's real-time value less the lower of its day-ahead value and its",
            f"cost, which includes a share of any start-up {story.page.ours('K5')}.",
        )
        parts = ("rt_value", "da_value", "cost", "credit")
        story.page.table(
            ["HE", ">RT LMP", ">RT value", ">DA value", ">cost", ">credit"],
            [
                [hour, mean_lmp(windows), *(dollars(getattr(each, part) for each in group) for part in parts)]
                for hour, windows, group in by_hour(found)
            ],
        )
