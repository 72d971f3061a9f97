"""Passing over unchanged hours must leave a consumer with just the credits of the whole day."""

import random

import orjson
import pytest

from models.calendar import day_number, interval_text, intervals_of
from models.outputs import DailyCredit
from settlement.book.pages import Pages
from settlement.book.restating import Restated
from stream.state.tables.windows import forget_credit, update_windows
from tests.support.logs import close, settle, worked_example


@pytest.mark.parametrize("form", ["lines", "intervals"])
def test_exactly_the_credits_that_changed_are_written(form):
    statement = DailyCredit.model_validate_json(orjson.dumps(settle([worked_example(), close()]).statement()))
    day, chance = day_number("2025-06-10"), random.Random(1)
    starts = [interval_text(interval) for interval in intervals_of(day)][:60]
    stored, topic, levels = {}, {}, dict.fromkeys(starts[:40], 0)
    pages = Pages(stored.get)
    for _ in range(300):
        start, change = chance.choice(starts), chance.choice(["read", "read", "void", "stray"])
        if change == "read":
            levels[start] = chance.randrange(2)
        elif change == "void":
            levels.pop(start, None)
        else:
            topic[f"CT|{start}".encode()] = b"another worker's"
            forget_credit(pages, f"CT|{start}".encode())
        credits = [
            {"start": start, "trld_mw": str(levels[start]), "tracked": True, "eligible": True, "segment": 1}
            for start in sorted(levels)
        ]
        given = b"".join(orjson.dumps(each) + b"\n" for each in credits) if form == "lines" else credits
        for key, value, _ in update_windows(pages, Restated("CT", day, statement, **{form: given}))[0]:
            assert topic.pop(key, None) != value
            topic |= {key: value} if value else {}
        stored.update(pages.take_changes())
        assert topic == {f"CT|{each['start']}".encode(): orjson.dumps(each) for each in credits}
