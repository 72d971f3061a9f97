"""Builders for part N's events, in the manner of tests/support/logs.py."""

from tests.support.logs import at, minutes_of


def telemetry(start, values, **fields):
    """A value for each five minutes from `start`; None leaves one out."""
    times = ((at(minutes_of(start) + 5 * number), mw) for number, mw in enumerate(values))
    event = {"type": "telemetry", "resource": "CT", **fields}
    return [event | {"start": time, "mw": mw} for time, mw in times if mw is not None]


def regulation(start, **fields):
    hour = {"type": "regulation_award", "resource": "CT", "start": at(start), "minutes": 60}
    return hour | {"mw": 10, "score": 1, "capability_price": 30} | fields


def assessment(start, **fields):
    hour = {"type": "performance_assessment", "resource": "CT", "start": at(start), "minutes": 60}
    return hour | {"committed_mw": 100, "balancing_ratio": 1, "rate": 1000} | fields
