"""The short cuts that make replay quick give what the plain way gives."""

import random
from contextlib import closing
from decimal import localcontext

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backoffice.files.lines import Lines
from backoffice.files.scratch import Scratch
from backoffice.importing import first_places
from backoffice.replaying.jobs import other_jobs
from backoffice.replaying.log_book import LogBook
from backoffice.replaying.replay import replay
from backoffice.results.folder import FILES, Results
from backoffice.simulation import simulate
from models.calendar import interval_text
from models.errors import TrueupError
from models.money import ARITHMETIC, decimal_text, from_hourly
from models.outputs import IntervalCredit
from models.parsing import RefusedEvent, misspelt_fields, parse_event
from models.remembered import Remembered
from settlement import interval_credits
from settlement.book import read_day
from settlement.book.fact import Fact
from settlement.book.quick_storing import facts_like, quick_fact
from settlement.book.storing import fact_from, fact_of
from tests.support.logs import as_lines, at, rulebook

ODD = st.sampled_from([None, True, False, 1, 0, -1, 5.0, "5", "", " ", [], {}, "x" * 201, 2**63, "rt", at("10:02")])
NUMBERS = st.one_of(
    st.integers(-(10**6) - 1, 10**6 + 1),
    st.floats(-1e6 - 1, 1e6 + 1),
    st.decimals(-200, 200, places=3).map(float),
    st.from_regex(r"[-+ ]?[0-9]{0,7}\.?[0-9]{0,4}0{0,3}(e-?[0-9])?\n?", fullmatch=True),
    st.sampled_from([-0.0, "-0.00", "0.0001", 0.0001, 0.00009, 100_000, 100_000.5, "100001", float("nan"), "\u0663"]),
)
NAMES = st.one_of(st.sampled_from(["CT", "007", 7]), st.integers())
COMMON = {"start": st.sampled_from([at("10:00"), at("10:05"), "2025-11-02T06:00:00Z"])}
EXTRAS = {"minutes": st.sampled_from([5, 60]), "revision": st.integers(0, 3)}
EVENTS = st.one_of(
    st.fixed_dictionaries(
        {"type": st.sampled_from(["meter", "basepoint", "telemetry"]), "resource": NAMES, "mw": NUMBERS, **COMMON},
        optional=EXTRAS,
    ),
    st.fixed_dictionaries(
        {"type": st.just("lmp"), "pnode": NAMES, "market": st.sampled_from(["da", "rt"]), "price": NUMBERS, **COMMON},
        optional={"verified": st.booleans(), "energy": NUMBERS, "loss": NUMBERS, **EXTRAS},
    ),
    st.fixed_dictionaries(
        {"type": st.just("reserve_price"), "zone": NAMES, "price": NUMBERS, **COMMON}
        | {"market": st.sampled_from(["da", "rt"]), "product": st.sampled_from(["sync", "nonsync", "secondary"])},
        optional=EXTRAS,
    ),
)
FIELDS = ["type", "resource", "pnode", "market", "start", "minutes", "revision", "verified", "mw", "loss", "void"]
FIELDS += ["zone", "product"]


@settings(max_examples=1500)
@given(EVENTS, st.dictionaries(st.sampled_from(FIELDS), ODD, max_size=1))
def test_the_quick_reader_agrees_with_the_models(event, damage):
    event |= damage
    if fact := quick_fact(event):
        assert fact == fact_of(parse_event(event))
        assert not misspelt_fields(event)


def test_the_quick_reader_takes_nearly_all_of_a_log():
    events = list(simulate(8, 1, seed=1))
    quick = [(fact, event) for event in events if (fact := quick_fact(event))]
    assert len(quick) > 0.95 * len(events)
    assert all(fact == fact_of(parse_event(event)) for fact, event in quick)


@given(st.lists(NUMBERS.map(str), min_size=1, max_size=2))
def test_facts_from_a_pattern_are_those_of_the_models(figures):
    pattern = {"type": "meter", "resource": "CT", "start": at("10:05"), "mw": "1", "revision": 2}
    events = [pattern | {"resource": "CC", "mw": figure.strip()} for figure in figures]
    if facts := facts_like([quick_fact(pattern)] * len(events), events):
        assert facts == [fact_of(parse_event(event)) for event in events]


def test_a_pattern_of_a_reserve_price_is_left_to_the_plain_way():
    price = {"type": "reserve_price", "zone": "RTO", "product": "sync", "market": "rt", "start": at("10:05")}
    price["price"] = "1"
    assert facts_like([quick_fact(price)], [price]) is None


def test_a_remembered_content_is_that_of_the_models():
    def outcome(read, event):
        warnings = []
        try:
            return read(event, warnings.append), warnings
        except RefusedEvent as refusal:
            return str(refusal)

    def in_full(event, warn):
        fact = fact_of(parse_event(event))
        for warning in misspelt_fields(event):
            warn(warning)
        return fact

    chance = random.Random(1)
    kinds = list({(each["type"], *each): each for each in simulate(60, 1, seed=1) if "start" in each}.values())
    assert {"da_award", "reserve_award", "reserve_price", "telemetry"} <= {each["type"] for each in kinds}
    starts = [at("00:00"), at("10:00"), at("10:05"), at("10:02"), "2025-11-02T06:00:00Z", "2000-01-01T00:00:00Z"]
    odd = [None, True, 1, 1.0, "1", 0, False, -1, 5, 60, "", [], "da", 7, 10**7]
    for _ in range(5000):
        event = chance.choice(kinds) | {"start": chance.choice(starts)}
        if chance.random() < 0.6:
            event[chance.choice([*event, "minutes", "void", "revision", "revison", "day"])] = chance.choice(odd)
        assert outcome(fact_from, event) == outcome(in_full, event), event


def test_only_text_is_remembered_and_only_so_much():
    shown = Remembered(repr, 2)
    given = [1, True, 1.0, "a", "b", "a", "c"]
    assert [shown[each] for each in given] == list(map(repr, given))
    assert list(shown) == ["c"]


def test_a_fact_is_found_where_it_first_came_whenever_it_is_looked_up(monkeypatch):
    monkeypatch.setattr(first_places, "_FACTS_HELD", 7)
    chance, first = random.Random(1), {}
    with closing(Scratch()) as scratch:
        places = first_places.FirstPlaces(scratch)
        for line in range(1, 600, 3):
            file = f"file {line // 100}"
            facts = [Fact("meter", "CT", 1, "", str(chance.randrange(300)), 0, "1") for _ in range(3)]
            places.note(facts[0], file, line)
            places.note_all(facts[1:], file, range(line + 1, line + 3))
            for number, fact in enumerate(facts, line):
                first.setdefault(fact, (file, number))
            if chance.random() < 0.1:
                assert {fact: places.of(fact) for fact in first} == first
        assert places.of(facts[0]._replace(content="2")) is None


@pytest.mark.parametrize("rules", ["trld", "status-quo"])
def test_interval_lines_are_as_the_model_writes_them(rules):
    chance, events = random.Random(1), []
    for event in simulate(14, 2, seed=5):
        if event["type"] == "day_close" and event["day"] > "2025-06-10":
            continue
        if event["type"] in ("meter", "basepoint", "lmp") and chance.random() < 0.3:
            figure = chance.choice([None, None, "1e-9", "-0.001", "1E+2", "100.10", "-0.0", "0.06", "-33.3"])
            if figure is None:
                continue
            event = event | {"price" if "price" in event else "mw": figure}
        events.append(event | {"resource": f'"\\é\t{event["resource"]}'} if "resource" in event else event)
    with closing(Scratch()) as scratch:
        book = LogBook(scratch)
        list(book.read([Lines("log", 1, as_lines(events))], pytest.fail, pytest.fail))
        days = list(book.settle(rulebook(rules), intervals=True, lines=True))
    assert len(days) == 28
    assert [day.lines for day in days] == [interval_credits.as_lines(day.intervals) for day in days]
    for day in days:
        windows = {interval_text(window.interval): window for window in day.workings.windows}
        for line, record in zip(day.lines.splitlines(), day.intervals, strict=True):
            assert IntervalCredit.model_validate_json(line).model_dump_json().encode() == line
            window = windows[record["start"]]
            with localcontext(ARITHMETIC):
                energy = None if window.balancing_energy is None else str(from_hourly(window.balancing_energy))
            assert record["balancing_energy"] == energy
            numbers = window.meter, window.trld, window.rt and window.rt.price, window.basepoint and window.basepoint.mw
            assert [record[name] for name in ("meter_mw", "trld_mw", "rt_lmp", "basepoint_mw")] == [
                None if each is None else decimal_text(each) for each in numbers
            ]
    for seen in (b'"estimated":true', b'"meter_mw":null', b'"rt_lmp":null', b'"da_energy":null', b'"status":"open"'):
        assert any(seen in day.lines for day in days), seen


def replayed(folder, batches, jobs):
    warnings = []
    with Results(folder) as results:
        replay(batches, rulebook("trld"), results, warnings.append, jobs=jobs)
    return [(folder / name).read_bytes() for name in FILES], warnings


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_any_number_of_jobs_writes_the_same_files(tmp_path):
    events, chance = list(simulate(12, 2, seed=2)), random.Random(1)
    for event in chance.sample([each for each in events if "mw" in each or "price" in each], 12):
        conflict = {**event, "mw": 1234, "price": 1234, "revison": 1}
        for bad in (conflict, {**event, "start": "never"}, {**event, "resource": []}, {"type": []}, b"junk"):
            events.insert(chance.randrange(len(events)), bad)
    lines = as_lines(events)
    batches = [Lines("log", start + 1, lines[start : start + 5000]) for start in range(0, len(lines), 5000)]
    files, warnings = replayed(tmp_path / "one", batches, jobs=1)
    assert all(files)
    assert warnings
    assert replayed(tmp_path / "three", batches, jobs=3) == (files, warnings)


def test_storing_and_reading_in_bulk_change_no_file(tmp_path, monkeypatch):
    events, chance = list(simulate(4, 2, seed=3)), random.Random(1)
    for event in chance.sample([each for each in events if "mw" in each or "price" in each], 30):
        figure = "mw" if "mw" in event else "price"
        change = chance.choice([{}, {figure: 7}, {figure: 7, "revision": 2}, {"void": True, "revision": 1}])
        events.insert(chance.randrange(len(events)), event | change)
    log = [Lines("log", 1, as_lines(events))]
    quick = replayed(tmp_path / "quick", log, jobs=1)
    assert b"The earlier one is at" in b"".join(quick[0])
    monkeypatch.setattr(LogBook, "_store_plain", lambda book, file, parsed: parsed)
    monkeypatch.setattr(read_day, "_undisputed", lambda slots: None)
    assert replayed(tmp_path / "careful", log, jobs=1) == quick


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_odd_reads_of_a_known_series_are_stored_as_the_plain_way_stores_them(tmp_path, monkeypatch):
    events, chance = list(simulate(5, 2, seed=3)), random.Random(1)
    names = {name: str(number) for number, name in enumerate(sorted({each.get("resource", "") for each in events}))}
    events = [each | {"resource": names[each["resource"]]} if "resource" in each else each for each in events]
    odd = [None, True, False, 0, 1, 1.0, -0.0, -2.5, 1e-5, 1e6, "1.50", "x", [], {}, "lmp", "da_award", at("10:02")]
    reads = [number for number, each in enumerate(events) if len(each) == 4 and "mw" in each]
    for number in chance.sample(reads, 300):
        event, field = events[number], chance.choice(["mw", "mw", "resource", "start", "type"])
        if chance.random() < 0.2:
            event[chance.choice(["void", "MW", "revision"])] = event.pop(field)
        else:
            event[field] = chance.choice(odd)
    # Reads that come after their day has been settled.
    late = set(chance.sample(reads, 30))
    events = [each for number, each in enumerate(events) if number not in late] + [events[each] for each in late]
    log = [Lines("log", 1, as_lines(events))]
    quick = [replayed(tmp_path / str(jobs), log, jobs) for jobs in (1, 2)]
    monkeypatch.setattr(LogBook, "_store_plain", lambda book, file, parsed: parsed)
    assert quick == [replayed(tmp_path / "careful", log, jobs=1)] * 2


def lines_seen(share, logs):
    yield from [(share, line) for batch in logs for line in batch.lines]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_results_of_other_jobs_come_one_job_after_another():
    with other_jobs(lines_seen, 3) as others:
        list(others.feed([Lines("log", 1, [b"a", b"b"])]))
        assert list(others.results()) == [(1, b"a"), (1, b"b"), (2, b"a"), (2, b"b")]


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_job_that_fails_fails_the_replay(tmp_path, monkeypatch):
    monkeypatch.setattr("backoffice.files.scratch.Scratch.records", lambda *_: 1 / 0)
    with pytest.raises(TrueupError, match="ZeroDivisionError"):
        replayed(tmp_path, [Lines("log", 1, as_lines(list(simulate(3, 1, seed=1))))], jobs=2)
    assert not list(tmp_path.iterdir())
