"""The short cuts that make replay quick give what the plain way gives."""

import random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from backoffice.files.lines import Lines
from backoffice.replaying.replay import replay
from backoffice.results.folder import FILES, Results
from backoffice.simulation import simulate
from models.errors import TrueupError
from models.parsing import misspelt_fields, parse_event
from settlement.book.quick_storing import quick_fact
from settlement.book.storing import fact_of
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
        {"type": st.sampled_from(["meter", "basepoint"]), "resource": NAMES, "mw": NUMBERS, **COMMON}, optional=EXTRAS
    ),
    st.fixed_dictionaries(
        {"type": st.just("lmp"), "pnode": NAMES, "market": st.sampled_from(["da", "rt"]), "price": NUMBERS, **COMMON},
        optional={"verified": st.booleans(), "energy": NUMBERS, "loss": NUMBERS, **EXTRAS},
    ),
)
FIELDS = ["type", "resource", "pnode", "market", "start", "minutes", "revision", "verified", "mw", "loss", "void"]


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


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_job_that_fails_fails_the_replay(tmp_path, monkeypatch):
    monkeypatch.setattr("backoffice.files.scratch.Scratch.records", lambda *_: 1 / 0)
    with pytest.raises(TrueupError, match="ZeroDivisionError"):
        replayed(tmp_path, [Lines("log", 1, as_lines(list(simulate(3, 1, seed=1))))], jobs=2)
    assert not list(tmp_path.iterdir())
