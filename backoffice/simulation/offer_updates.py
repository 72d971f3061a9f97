"""A unit that raises its price in the afternoon, is mitigated for an hour, and is extended on the raised offer."""

from backoffice.simulation.plan import Plan, log_id
from models.calendar import PER_HOUR, interval_text, intervals_of

_NOTICE = 13  # intervals: 65 minutes before the hour


def add_offer_updates(plan: Plan) -> None:
    run, today = plan.runs[-1], intervals_of(plan.day)
    cost = plan.offer.scaled(94)
    basis = {"cost_basis": cost.scaled(95).written_points()}
    plan.day_ahead.append(cost.event(today, plan.offers_due, "cost") | basis)

    span = range(run.award.stop - 3 * PER_HOUR, today.stop)
    submitted = span.start - _NOTICE
    # Costs rise less than the price does, but by enough to pass 110% of their basis.
    raised, raised_cost = plan.offer.scaled(plan.rng.randint(130, 150)), cost.scaled(108)
    plan.sent_at[submitted] += [raised.event(span, submitted), raised_cost.event(span, submitted, "cost") | basis]
    plan.updated_offers = dict.fromkeys(span, raised)

    mitigated = span.start + PER_HOUR
    plan.sent_at[mitigated].append(plan.unit.event("mitigation", start=interval_text(mitigated)))
    plan.updated_offers |= dict.fromkeys(range(mitigated, mitigated + PER_HOUR), raised_cost)

    plan.log(log_id(run, "extension"), "pjm_future", run.award.stop, run.award.stop - PER_HOUR // 2)
