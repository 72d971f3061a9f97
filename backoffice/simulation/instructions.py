"""A unit that PJM holds off its economic output three times in a day."""

from backoffice.simulation.basics import at_hour
from backoffice.simulation.plan import Plan, log_id
from models.calendar import interval_text


def add_instructions(plan: Plan) -> None:
    run, unit = plan.runs[-1], plan.unit
    # Up while prices are low, and down while they are high, so that each costs the unit something.
    for kind, start, mw in (
        ("reactive_increase", run.start, unit.eco_max),
        ("reactive_reduction", at_hour(plan.day, 14), unit.eco_min),
        ("reliability_reduction", at_hour(plan.day, 17), unit.eco_min),
    ):
        span = range(start, start + plan.rng.randint(12, 20))
        plan.instructed_mw |= dict.fromkeys(span, mw)
        times = {"start": interval_text(span.start), "end": interval_text(span.stop)}
        plan.sent_at[start].append(unit.event("instruction", instruction_id=log_id(run, kind), kind=kind, **times))
