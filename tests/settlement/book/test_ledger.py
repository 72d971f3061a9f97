"""Which events give a day a statement, and which voids take back a day that was billed under an older prefix."""

import pytest

from models.calendar import day_number
from models.events import GIVE_STATEMENTS
from models.outputs import Posting
from models.parsing import parse_event
from settlement.book.ledger import awaits_events, enter
from settlement.book.pages import Pages
from settlement.book.revisions import merge
from settlement.book.storing import fact_of
from tests.settlement.more_facts import assessment, regulation, telemetry
from tests.support.logs import DAY, at, awards, close, flat, meter, settle, worked_example

RESERVE = {"type": "reserve_award", "resource": "CT", "product": "sync", "market": "da", "minutes": 60}
ALONE = {
    "meter": meter(0),
    "da_award": awards("10:00", "11:00", 50),
    "reserve_award": [RESERVE | {"start": at("10:00"), "mw": 5}],
    "telemetry": telemetry("00:00", [5] * 288),
    "regulation_award": [regulation("10:00")],
    "performance_assessment": [assessment("10:00")],
}


@pytest.mark.parametrize("event_type", GIVE_STATEMENTS)
def test_each_declared_type_gives_a_statement_but_none_is_final_without_the_meter(event_type):
    rest = [each for each in worked_example() if each["type"] in ("resource", "offer", "lmp")]
    status = settle([rest, ALONE[event_type], close()]).statement()["status"]
    assert status == ("final" if event_type == "meter" else "incomplete")


@pytest.mark.parametrize(
    ("event_type", "stand"),
    [("meter", False), ("telemetry", True), ("regulation_award", True), ("performance_assessment", True)],
)
def test_after_a_move_a_void_of_a_side_fact_leaves_the_postings_of_a_day_that_was_not_sent(event_type, stand):
    pages = Pages(lambda _: None)
    for posting in settle([worked_example(), close()]).postings:
        enter(pages, Posting.model_validate(posting))
    for event in flat([each | {"void": True, "revision": 1} for each in ALONE[event_type]], close()):
        merge(pages, fact_of(parse_event(event)))
    assert awaits_events(pages, "CT", day_number(DAY)) is stand
