"""Facts that are sent wrong, and put right after the day's close."""

from backoffice.simulation.basics import at_hour, dice
from backoffice.simulation.plan import Plan, log_id
from backoffice.simulation.runs import Run
from models.calendar import PER_HOUR, interval_text, intervals_of

_CHANCE = 0.03


def _misread_meter(plan: Plan, run: Run) -> None:
    start = run.start + run.late
    plan.misread = range(start + 2, start + 8)


def _mistimed_end(plan: Plan, run: Run) -> None:
    for log in plan.sent_at.get(run.end, ()):
        if log.get("log_id") == log_id(run, "end"):
            plan.after_close.append(log | {"revision": 1})
            log["effective"] = interval_text(run.end - 3)


def _stray_log(plan: Plan, run: Run) -> None:
    stray = log_id(run, "stray")
    plan.log(stray, "company", run.start + run.late + PER_HOUR // 2)
    plan.after_close.append(plan.unit.event("dispatch_log", log_id=stray, revision=1, void=True))


def add_mistakes(plan: Plan, units: int, first_day: bool) -> None:
    """On the first day each kind of mistake is sure to happen to one unit."""
    for run in plan.runs[-1:]:
        if run.kind and run.start in intervals_of(plan.day):
            for number, mistake in ((0, _misread_meter), (3, _mistimed_end), (4, _stray_log)):
                if plan.rng.random() < _CHANCE or (first_day and plan.unit.number == number % units):
                    mistake(plan, run)


def price_errors(seed: int, day: int, nodes: int) -> dict[tuple[int, int], int]:
    """By node and interval, the cents by which a real-time price is first sent wrong."""
    rng = dice(seed, "repricing", day)
    start = at_hour(day, 17) + rng.randrange(PER_HOUR)
    repriced = [node for node in range(nodes) if node == 0 or rng.random() < _CHANCE]
    return {(node, start + step): rng.randint(300, 900) for node in repriced for step in range(3)}
