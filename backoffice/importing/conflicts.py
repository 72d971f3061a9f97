"""The facts of an import, and the conflicts and near twins among them."""

import json
from collections.abc import Iterator

from backoffice.files.scratch import Scratch
from backoffice.importing.columns.options import Problem
from backoffice.importing.first_places import FirstPlaces
from backoffice.importing.near_twins import NearTwin, near_twins, note_document, note_series
from settlement.book.fact import Fact, Fields
from settlement.book.pages import Pages
from settlement.book.revisions import conflict_reason, merge, read_entry, rival_of
from settlement.book.storing import DOCUMENTS

_FACTS_HELD = 200_000
_CONFLICTS = "conflicts"


class Conflicts:
    def __init__(self, scratch: Scratch) -> None:
        self._scratch, self._pages, self._places = scratch, Pages(scratch.load_page), FirstPlaces(scratch)
        self._count, self._save_at = 0, _FACTS_HELD

    def see(self, fact: Fact, file: str, row: int) -> None:
        self._places.note(fact, file, row)
        self._merge(fact, file, row)
        self._save_if_full()

    def see_all(self, facts: list[Fields], file: str, first_row: int) -> None:
        """Facts of a series, one from each row."""
        self._places.note_all(facts, file, range(first_row, first_row + len(facts)))
        layers, count = self._pages.changed_layers, self._count
        for at, (event_type, owner, day, layer, slot, revision, content) in enumerate(facts):
            slots = layers.get((event_type, owner, day, layer))
            if slots is not None and slot not in slots:
                slots[slot] = [revision, content] if revision else content
            else:
                self._count = count + at
                self._merge(Fact._make(facts[at]), file, first_row + at)
        self._count = count + len(facts)
        self._save_if_full()

    def _merge(self, fact: Fact, file: str, row: int) -> None:
        self._count += 1
        if merge(self._pages, fact) == "conflict":
            rival = rival_of(self._pages, fact)
            reason = conflict_reason(fact, rival)
            if rival and (place := self._places.of(rival)):
                reason += ". The earlier one is at {}, row {}".format(*place)
            self._scratch.keep_latest(
                _CONFLICTS, f"{self._count:015}", "", json.dumps([fact, file, reason, row]).encode()
            )
        if fact.type in DOCUMENTS:
            note_document(self._scratch, self._pages, fact.page)
        else:
            # Even after a repeat, since `see_all` adds to a changed layer with no more ado.
            self._pages.put(fact.page, page := self._pages.get(fact.page))
            self._pages.changed_layers[fact[:4]] = page[fact.layer]

    def _save_if_full(self) -> None:
        if self._count < self._save_at:
            return
        self._save_at = self._count + _FACTS_HELD
        note_series(self._scratch, self._pages)
        self._scratch.save_pages(self._pages.take_changes())

    def near_twins(self) -> list[NearTwin]:
        note_series(self._scratch, self._pages)
        return near_twins(self._scratch, ())

    def has_seen(self, fact: Fact) -> bool:
        """Its key, at its revision or a higher one, with any content."""
        self._count += 1
        self._save_if_full()
        stored = (self._pages.get(fact.page) or {}).get(fact.layer, {}).get(fact.slot)
        return stored is not None and read_entry(stored)[0] >= fact.revision

    def standing(self) -> Iterator[Problem]:
        """Those that no higher revision has settled."""
        for stored in self._scratch.in_order(_CONFLICTS):
            fields, file, reason, row = json.loads(stored)
            if rival_of(self._pages, Fact._make(fields)):
                yield Problem(file, reason, row)
