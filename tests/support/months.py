"""A billed June, and corrections to it."""

from tests.support.logs import close, meter, worked_example

JUNE = [worked_example(), close()]


def month_close(month="2025-06", **fields):
    return {"type": "period_close", "month": month, **fields}


def drew(mw, resource="CT"):
    """Station power at 03:00, which costs $2.00 a megawatt. The more it draws, the higher its revision."""
    return meter({"03:00": -mw}, "03:05", revision=mw, resource=resource)


def adjustments(postings):
    return [(each["amount"], each.get("billing_month")) for each in postings if each["kind"] == "adjustment"]
