"""A program written against a release works in every later one. tests/released/ lists each release's names."""

import inspect
import re
import subprocess
import sys
from collections import defaultdict
from importlib import import_module
from pathlib import Path
from pkgutil import resolve_name

import pytest

from models.old_imports import new_place
from models.old_names import OLD_NAMES
from tests.support.brokers import ROOT
from tests.support.released_names import parameters

RELEASED = defaultdict(list)
for listing in sorted(Path(__file__).with_name("released").glob("*.txt")):
    for row in listing.read_text().splitlines():
        path, _, name = row.partition(" ")
        RELEASED[path] += [name] if name else []


def has_field(owner, name):
    return hasattr(owner, name) or any(name in vars(each).get("__annotations__", ()) for each in owner.__mro__)


def assert_takes(function, released):
    """Every call that the released arguments allowed must bind, each argument to the name that it had."""
    now = parameters(function)
    signature = inspect.Signature(now)
    by_position = [each.rstrip("=") for each in re.split(r",? ?\*", released)[0].split(", ") if each]
    named = [each for each in released.split(", ") if each and not each.startswith("*")]
    required = {each: each for each in named if not each.endswith("=")}
    every = {each.rstrip("="): each.rstrip("=") for each in named}
    signature.bind(**required)
    signature.bind(**every)
    bound = signature.bind_partial(*by_position).arguments
    assert list(bound) == by_position
    for stars, kind in (("*", inspect.Parameter.VAR_POSITIONAL), ("**", inspect.Parameter.VAR_KEYWORD)):
        if any(re.fullmatch(re.escape(stars) + r"\w+", each) for each in released.split(", ")):
            assert kind in [each.kind for each in now]


@pytest.mark.parametrize("path", RELEASED)
def test_a_released_module_has_its_names_and_they_take_their_arguments(path):
    module = import_module(path)
    for row in RELEASED[path]:
        name, call, arguments = row.removesuffix(")").partition("(")
        *owners, last = name.split(".")
        owner = getattr(module, owners[0]) if owners else module
        if last.endswith(":"):
            assert has_field(owner, last[:-1]), row
            continue
        found = getattr(owner, last)
        assert not inspect.ismodule(found), row
        if call:
            try:
                assert_takes(found, arguments)
            except (TypeError, AssertionError) as error:
                pytest.fail(f"{path} {row}: {error}")


@pytest.mark.parametrize(
    "changed", [lambda b, a=1: 0, lambda a: 0, lambda a, b: 0, lambda a, c=1: 0, lambda a, b=1, *, c: 0]
)
def test_a_changed_signature_is_noticed(changed):
    assert_takes(lambda a, b=1, c=2: 0, "a, b=")
    with pytest.raises((TypeError, AssertionError)):
        assert_takes(changed, "a, b=")


def test_every_row_of_the_table_was_released_and_leads_to_the_same_thing():
    for old in OLD_NAMES:
        new = new_place(old)
        path, _, name = old.partition(":")
        assert path in RELEASED
        if name:
            assert name in {row.partition("(")[0] for row in RELEASED[path]}, old
        if name or not hasattr(import_module(path), "__path__"):
            assert resolve_name(old if name else f"{old}:") is resolve_name(new if name else f"{new}:")


@pytest.mark.parametrize(
    "program",
    [
        "import settlement.runs; settlement.runs.build_runs",
        "from settlement import runs; from settlement.rules import runs as new; assert runs is new",
        "from backoffice.results import *; Results",
        "from backoffice.results import Results, folder; assert Results is folder.Results",
        "from settlement.book.doubts import *; settle_with_doubts; DayState().run_in_doubt(0)",
        "import pickle; pickle.loads(b'csettlement.book.layers\\nFact\\n.')",
    ],
)
def test_each_way_of_importing_works_in_a_new_process(program):
    done = subprocess.run([sys.executable, "-W", "error", "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_a_name_that_never_was_is_still_an_error():
    with pytest.raises(ImportError):
        import_module("settlement.rusn")
    for path in ("backoffice.results", "stream.envelopes"):
        assert not hasattr(import_module(path), "nothing")
