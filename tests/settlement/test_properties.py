"""What must hold of any log. The logs are three days of one unit, with its dispatch logs crowded around midnight."""

from datetime import datetime
from decimal import Decimal
from itertools import pairwise
from random import Random

from hypothesis import assume, given, settings
from hypothesis import strategies as st

from models.calendar import EASTERN
from tests.support.logs import (
    at,
    awards,
    basepoints,
    close,
    day,
    flat,
    instruction,
    is_whole,
    log,
    meter,
    offer,
    prices,
    settle,
    unit,
)

END = 72 * 60
KINDS = ["pjm_future", "pjm_future", "pjm_now", "company", "pjm_release", "pjm_release", "company_release", "trip"]
CLOSES = [close(number) for number in range(3)]

few = settings(max_examples=40)
seeds = st.integers(0, 2**32).map(Random)
rulebooks = st.sampled_from(["trld", "status-quo", "trld-no-da"])


def moment(random, step=5):
    """Minutes from the first midnight."""
    minutes = (
        random.choice([1440, 2880]) + random.randint(-180, 180) if random.random() < 0.6 else random.randrange(END)
    )
    return minutes - minutes % step


def steps(random, values, step):
    return {0: random.choice(values)} | {moment(random, step): random.choice(values) for _ in range(25)}


def whole_log(random):
    """Every fact that three days need, and no close."""
    reads = meter(steps(random, [0, 0, -1, 30, 60, 90, 120], 5), END)
    first_award, update, instructed = moment(random, 60), moment(random, 60), moment(random)
    return flat(
        unit(
            soak=random.random() < 0.3,
            ramp_mw_per_min=random.choice([1, 2, 9]),
            ramp_down_mw_per_min=random.choice([1, 4]),
            min_run_minutes=random.choice([0, 60, 300, 1800]),
        ),
        offer(end=END, no_load=240, startup=600, sloped=random.random() < 0.5),
        offer([(50, random.choice([20, 45])), (100, 70)], update, END, update - 90, startup=900),
        [log(random.choice(KINDS), moment(random, 1), log_id=number) for number in range(random.randint(3, 9))],
        awards(first_award, min(first_award + random.choice([60, 300]), END), 90),
        instruction("reliability_reduction", instructed, instructed + 40),
        prices(steps(random, [-20, 24, 40, 60, 300], 60), end=END),
        prices(28, "da", END),
        basepoints(steps(random, [60, 100], 60), END, 60),
        # An hour of equal reads goes as one, which keeps the logs short.
        [
            {**hour[0], "minutes": 60} if len({read["mw"] for read in hour}) == 1 else hour
            for hour in (reads[start : start + 12] for start in range(0, len(reads), 12))
        ],
    )


def changed(random, event):
    """A correction, a void or a conflicting version of an event."""
    if event["type"] == "dispatch_log":
        content = {"effective": at(moment(random, 1))}
    elif event["type"] in ("resource", "offer", "instruction"):
        content = {"min_run_minutes": 45, "no_load": 100, "kind": "reactive_increase"}
    else:
        content = {"mw": random.choice([0, 75]), "price": 55}
    return event | random.choice([content | {"revision": 1}] * 4 + [{"revision": 2, "void": True}, content])


def untidy_log(random):
    events = whole_log(random)
    documents = [event for event in events if "minutes" not in event]
    return events + [changed(random, event) for event in random.sample(documents, 2) + random.sample(events, 2)]


def day_of(event):
    """The first day that an event speaks of."""
    time = event.get("effective") or event.get("start")
    return datetime.fromisoformat(time).astimezone(EASTERN).date().isoformat() if time else day(0)


@few
@given(seeds, rulebooks)
def test_order_and_repeats_change_nothing(random, rules):
    events = untidy_log(random)
    shuffled = events + random.choices(events, k=100)
    random.shuffle(shuffled)
    once, again = settle([events, CLOSES], rules), settle([shuffled, CLOSES], rules)
    assert (again.daily, again.intervals, again.postings) == (once.daily, once.intervals, once.postings)


@few
@given(seeds, rulebooks)
def test_settling_bit_by_bit_equals_settling_once(random, rules):
    events = untidy_log(random)
    late = [*random.sample([event for event in events if "minutes" not in event], 4), *events[-4:]]
    early = [event for event in events if event not in late]
    random.shuffle(late)
    for each in CLOSES:
        early.insert(random.randrange(len(early)), each)
    once = settle([events, CLOSES], rules)
    bit_by_bit = settle([early, [[random.choice(CLOSES), event] for event in late]], rules)
    assert (bit_by_bit.daily, bit_by_bit.intervals) == (once.daily, once.intervals)
    # A day that was final on the way, and is not now, keeps what was posted for it.
    unbilled = {each["day"] for each in once.daily if each["status"] != "final"}
    assert {key: amount for key, amount in bit_by_bit.posted().items() if key[1] not in unbilled} == once.owed()


@few
@given(seeds, rulebooks, st.sampled_from([day(0), day(1)]))
def test_later_days_never_change_an_earlier_one(random, rules, last_day):
    events = whole_log(random)
    whole = settle([events, CLOSES], rules)
    cut = settle([[event for event in events if day_of(event) <= last_day], CLOSES], rules)
    assert cut.daily == [each for each in whole.daily if each["day"] <= last_day]
    assert cut.intervals == [each for each in whole.intervals if each["day"] <= last_day]


@few
@given(seeds)
def test_trld_never_moves_faster_than_the_ramp(random):
    # A new run starts tracking afresh, and after a release TRLD may be the meter: so take one run, never released.
    events = [event for event in whole_log(random) if event["type"] != "dispatch_log"]
    logs = [log(random.choice(["pjm_future", "pjm_now", "company"]), moment(random), log_id=each) for each in "ABC"]
    up, down = (5 * events[0][name] for name in ("ramp_mw_per_min", "ramp_down_mw_per_min"))
    intervals = settle([events, log("pjm_future", "01:00"), logs, CLOSES]).intervals[12:]
    assert all(each["tracked"] for each in intervals)
    for before, after in pairwise(Decimal(each["trld_mw"]) for each in intervals):
        assert -down <= after - before <= up


@few
@given(seeds, rulebooks)
def test_a_credit_is_never_above_either_step(random, rules):
    settled = settle([whole_log(random), log("pjm_future", "05:00"), log("company", "05:45"), CLOSES], rules)
    assert [is_whole(statement) for statement in settled.daily] == [True] * 3
    assume(any(statement["segments"] for statement in settled.daily))
    for statement in settled.daily:
        credits = [Decimal(segment["credit"]) for segment in statement["segments"]]
        assert sum(credits) == Decimal(statement["lines"].get("balancing_operating_reserve", 0))
        for credit, segment in zip(credits, statement["segments"], strict=True):
            assert all(0 <= credit <= max(0, Decimal(segment[step])) for step in ("step1", "step2") if segment[step])
