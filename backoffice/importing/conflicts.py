"""The conflicts among the events of an import."""

import json
from collections.abc import Iterator

from backoffice.files.scratch import Scratch
from backoffice.importing.columns.options import Problem
from backoffice.importing.first_places import FirstPlaces
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.revisions import conflict_reason, merge, rival_of

_FACTS_HELD = 200_000
_CONFLICTS = "conflicts"


class Conflicts:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._pages, self._places = scratch, Pages(scratch.load_page), FirstPlaces(scratch)
        self._count = 0

    def see(self, fact: Fact, file: str, row: int) -> None:
        self._count += 1
        self._places.note(fact, file, row)
        if merge(self._pages, fact) == "conflict":
            rival = rival_of(self._pages, fact)
            reason = conflict_reason(fact, rival)
            if rival and (place := self._places.of(rival)):
                reason += ". The earlier one is at {}, row {}".format(*place)
            self._scratch.keep_latest(
                _CONFLICTS, f"{self._count:015}", "", json.dumps([fact, file, reason, row]).encode()
            )
        if not self._count % _FACTS_HELD:
            self._scratch.save_pages(self._pages.take_changes())

    def standing(self) -> Iterator[Problem]:
        """Those that no higher revision has settled."""
        for stored in self._scratch.in_order(_CONFLICTS):
            fields, file, reason, row = json.loads(stored)
            if rival_of(self._pages, Fact._make(fields)):
                yield Problem(file, reason, row)
