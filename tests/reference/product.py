"""The product's answer for a list of events, in its JSON form."""

import json
from contextlib import closing

from backoffice.files.scratch import Scratch
from backoffice.replaying.log_book import LogBook
from settlement.interval_credits import interval_credits
from tests.support.logs import rulebook


def as_toml(rules):
    """The model's rules as a user would write them."""
    parameters = dict(vars(rules))
    parameters["method"] = "single_step" if parameters.pop("single_step") else "two_step"
    lines = [f"{name} = {json.dumps(value)}" for name, value in ({"extends": "trld"} | parameters).items()]
    return "\n".join(lines)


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
