"""stored/ has events of every type, each with the fact that a format stored for it. Never change a line there."""

from pathlib import Path

import orjson
import pytest

from models.events import EVENT_TYPES
from settlement.book.book import Book
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.storing import read_fact
from settlement.book.upgrading import upgrade_fact, upgrade_page


def stored(version):
    lines = (Path(__file__).with_name("stored") / f"format-{version}.jsonl").read_bytes().splitlines()
    return [(read_fact(orjson.dumps(each["event"]), print), Fact(*each["fact"])) for each in map(orjson.loads, lines)]


def test_an_event_is_stored_as_it_was_when_the_format_began():
    """Otherwise its repeat would be a conflict. A new field needs a default that does not depend on other fields."""
    assert {now.type for now, _ in stored(2)} == set(EVENT_TYPES)
    for now, then in stored(2):
        assert now == then


def test_a_fact_of_format_1_upgrades_to_what_its_event_gives():
    for now, then in stored(1):
        assert upgrade_fact(then) == now


def book_of_format_1(key, page):
    pages = {orjson.dumps(key): orjson.dumps(page)}
    return Book(Pages(lambda key: pages.get(key) and upgrade_page(key, pages[key])))


@pytest.mark.parametrize(("now", "then"), stored(1))
@pytest.mark.parametrize("revision", [0, 3])
def test_a_repeat_of_a_fact_on_an_old_page_changes_nothing(now, then, revision):
    book = book_of_format_1(
        then.page, {then.layer: {then.slot: [revision, then.content] if revision else then.content}}
    )
    assert book.add(now._replace(revision=revision)) is None
    assert not book.stale()


def test_an_old_conflict_stands_unless_it_was_only_in_a_prices_components():
    key = "lmp", "1", 739412
    page = {"MV,rt,": {"0": [0, "21,,,,", "20,,,,"], "1": [0, "20,,19,1,0", "20,,,,"], "2": [1, "20,18,,,", ""]}}
    assert book_of_format_1(key, page).pages.get(key) == {
        "MV,rt,": {"0": [0, "21", "20"], "1": "20", "2": [1, '{"dispatch_price":"18","price":"20"}', ""]}
    }


def test_a_fact_that_could_not_be_stored_is_upgraded_too():
    now, then = stored(1)[2]
    key = "fault", "CT", ""
    book = book_of_format_1(key, {"reason": "a bug", "facts": [tuple(then)]})
    assert book.pages.get(key)["facts"] == [list(now)]
