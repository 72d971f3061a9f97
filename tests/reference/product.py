"""The product's answer for a list of events, in its JSON form."""

import json
from contextlib import closing
from functools import cache

from backoffice.files.scratch import Scratch
from backoffice.replaying.log_book import LogBook
from backoffice.replaying.rulebooks import load_rulebook
from settlement.interval_credits import interval_credits

rulebook = cache(load_rulebook)


def replayed(events, rules="trld"):
    """Each day's statement, with its interval records under `intervals`, by (resource, day)."""
    lines, refused, statements = [json.dumps(event).encode() for event in events], [], {}
    with closing(Scratch()) as scratch:
        book = LogBook(scratch)
        list(book.read([("events", 1, lines)], refused.append, refused.append))
        assert not refused, refused[0]
        for restated in book.settle(rulebook(rules)):
            if restated.statement:
                statement = restated.statement.model_dump(mode="json")
                statement["intervals"] = list(interval_credits(restated.workings, restated.statement))
                statements[statement["resource"], statement["day"]] = statement
    return statements
