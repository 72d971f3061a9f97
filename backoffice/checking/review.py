"""From the refusals and the statements to one list, in which a refusal and what it causes are one entry."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

from backoffice.checking.by_day import ByDay
from backoffice.checking.entries import Checked, Entry, Place, worst_first
from backoffice.checking.places import Conflict, FirstEvent, locate, units_of
from backoffice.files.scratch import Scratch
from backoffice.importing.near_twins import near_twins, uses
from backoffice.output.console import InputWarning
from models.calendar import intervals_of
from models.eastern import intervals_between
from models.events import DECLARED, Waiver
from models.fields import shown
from models.outputs import DailyCredit, Finding, Gap, Rejected
from models.parsing import RefusedEvent
from settlement.book import contents
from settlement.book.fact import Fact
from settlement.book.pages import Pages
from settlement.book.revisions import only_entry
from settlement.book.standing import Awaited, all_have_come, waiver_name
from settlement.book.storing import MARKET_WIDE, read_fact


class _Refusal(NamedTuple):
    rejected: Rejected
    awaited: list[Awaited]

    @property
    def place(self) -> Place:
        # What is refused before it is a line, such as a whole file, has no id and no row of its own.
        has_row = self.rejected.id or self.rejected.original
        return Place(self.rejected.file or "", self.rejected.line if has_row else None)

    def valid_fact(self) -> Fact | None:
        """That of a conflict, which awaits a higher revision. A bad row's text may only look valid."""
        try:
            fact = read_fact(self.rejected.original_bytes(), lambda _: None)
        except RefusedEvent:
            return None
        return fact if any(each.least_revision > fact.revision for each in self.awaited) else None


class Review:
    """Give it every refusal, then every statement, and then call `finish`."""

    def __init__(self, scratch: Scratch, pages: Pages) -> None:
        self._scratch, self._pages = scratch, pages
        self._statuses: Counter[str] = Counter()
        self._days: list[tuple[str, date]] = []
        self._entries: list[Entry] = []
        self._refusals: list[_Refusal] = []
        # Entries that still lack their places.
        self._sought: list[tuple[Entry, FirstEvent]] = []
        self._held: defaultdict[str | None, list[Entry]] = defaultdict(list)
        self._in_conflict: list[Entry] = []
        self._conflicts_by_owner: ByDay[Entry] = ByDay()
        # Each unit, with each id that one of its waivers may name.
        self._waivable: set[tuple[str, str | None]] = set()

    def add_refusal(self, rejected: Rejected, awaited: list[Awaited]) -> None:
        self._refusals.append(_Refusal(rejected, awaited))

    def add_statement(self, statement: DailyCredit) -> None:
        self._statuses[statement.status] += 1
        self._days.append((statement.resource, statement.day))
        for finding in statement.findings:
            self._add_finding(statement, finding)
        for gap in statement.gaps:
            self._add_gap(statement, gap)

    def _add_finding(self, statement: DailyCredit, finding: Finding) -> None:
        unit, span = statement.resource, intervals_between(finding.start, finding.end)
        self._waivable |= {(unit, finding.id), (unit, finding.refusal)}
        entry = Entry(finding.severity, finding.code, finding.text, unit, statement.day, finding=finding.id, span=span)
        if finding.waived:
            entry = replace(entry, state="waived", waived_by=finding.waived_by, waived_reason=finding.waived_reason)
        if finding.refusal:
            self._held[finding.refusal].append(replace(entry, severity="refusal"))
        elif finding.code != "unused_waiver":  # `_seek_unused_waivers` lists those of every day, each at its own row
            self._sought.append((entry, FirstEvent(finding.event_type, unit, span)))

    def _add_gap(self, statement: DailyCredit, gap: Gap) -> None:
        span = intervals_between(gap.start, gap.end)
        entry = Entry("gap", gap.kind, gap.text, statement.resource, statement.day, span=span)
        if gap.kind == "conflict":
            entry = replace(entry, severity="conflict")
            self._in_conflict.append(entry)
            owner = "" if gap.event_type in MARKET_WIDE else statement.resource
            self._conflicts_by_owner.add((gap.event_type, owner), statement.day.toordinal(), entry)
        elif gap.kind == "missing" and statement.status == "open":
            self._entries.append(replace(entry, state="open"))
        else:
            self._entries.append(entry)

    def finish(self, messages: Iterable[str]) -> Checked:
        """`messages` are what the importer and the book passed to `warn`."""
        self._seek_unused_waivers()
        self._seek_near_twins()
        conflicts, others = self._standing_conflicts()
        locate(self._scratch, self._pages, [first for _, first in self._sought], [each for each, _ in conflicts])
        entries = [
            *(entry for refusal in others for entry in self._refusal_entries(refusal)),
            *self._holds_of_no_line(),
            *self._conflict_entries(conflicts),
            *(replace(entry, places=first.places) for entry, first in self._sought),
            *self._entries,
            *map(_message_entry, messages),
        ]
        return Checked(worst_first(entries), self._statuses)

    def _seek_unused_waivers(self) -> None:
        days = set(self._days)
        units = {unit for unit, _ in days}
        holding_nothing = {waiver_name(each.rejected) for each in self._refusals}.difference(self._held)
        for use in uses(self._scratch):
            if use.event_type != "waiver" or (use.owner, use.part) in self._waivable or use.part in holding_nothing:
                continue
            day = date.fromordinal(use.first_day) if use.first_day else None
            if use.owner not in units:
                why = f"no statement is for a unit {use.owner!r}"
            elif day and (use.owner, day) not in days:
                why = "the unit has no statement on that day"
            else:
                why = "it has been mended, or its facts have changed and it has another id, or the id is mistyped"
            text = f"the waiver of {shown(use.part)} matches no finding: {why}. Take the waiver out, or mend it."
            entry = Entry("note", "unused_waiver", text, use.owner, day)
            self._sought.append((entry, FirstEvent("waiver", use.owner, part=use.part)))

    def _seek_near_twins(self) -> None:
        for twin in near_twins(self._scratch, self._days):
            days: list[tuple[str | None, date | None]] = [(unit, day) for unit, own in twin.days.items() for day in own]
            for unit, day in days or [(None, None)]:
                text = twin.text + (" This day is settled without them, and may be wrong." if day else "")
                entry = Entry("warning", "near_twin", text, unit, day)
                first = FirstEvent(None, twin.stray)
                self._sought.append((entry, replace(first, span=intervals_of(day.toordinal())) if day else first))

    def _standing_conflicts(self) -> tuple[list[tuple[Conflict, _Refusal]], list[_Refusal]]:
        """The conflicts, each with one of its refusals; and the other refusals."""
        conflicts: dict[object, tuple[Conflict, _Refusal]] = {}
        others = []
        for refusal in self._refusals:
            if (fact := refusal.valid_fact()) and not all_have_come(self._pages, refusal.awaited):
                conflicts.setdefault((fact.key, fact.revision), (Conflict(fact), refusal))
            else:
                others.append(refusal)
        return list(conflicts.values()), others

    def _refusal_entries(self, refusal: _Refusal) -> list[Entry]:
        rejected = refusal.rejected
        if held := self._held.get(rejected.id):
            return [replace(entry, places=(refusal.place,)) for entry in held]
        code, text = "refused_event", f"refused {rejected.event_type or 'line'}: {rejected.reason}"
        if rejected.id is None:
            code, text = "unread_input", f"not read: {rejected.reason}"
        entry = Entry("refusal", code, text, _unit(rejected), rejected.day, places=(refusal.place,))
        if all_have_come(self._pages, refusal.awaited):
            return [replace(entry, state="mended")]
        if rejected.id is None and rejected.stands is None:
            # Only a book knows which version of the file a waiver is for.
            return [replace(entry, text=f"{text.removesuffix('.')}. It holds no day, and days may be final without it")]
        entry = replace(entry, finding=(name := waiver_name(rejected)))
        if waiver := self._waivers.get(name):
            return [replace(entry, state="waived", waived_by=waiver.by, waived_reason=waiver.reason)]
        if rejected.stands is False:
            return [replace(entry, state="mended", finding=None)]
        why = "It holds" if rejected.event_type else "We cannot tell its unit or type, so it holds"
        advice = f"{why} no day, and days may be final without it. Mend it. If a book still lists it, waive {name}"
        advice += "" if rejected.id else " in another file"
        return [replace(entry, text=f"{text.removesuffix('.')}. {advice}")]

    @cached_property
    def _waivers(self) -> dict[int | str, Waiver]:
        """By the id that each names, whatever its unit."""
        keys = (("waiver", use.owner, use.part) for use in uses(self._scratch) if use.event_type == "waiver")
        return {key[2]: contents.document(max(only_entry(self._pages, key)[1:])) for key in keys}

    def _holds_of_no_line(self) -> list[Entry]:
        """Those that stand for more refusals than the book keeps."""
        of_lines = {refusal.rejected.id for refusal in self._refusals}
        return [entry for name, held in self._held.items() if name not in of_lines for entry in held]

    def _conflict_entries(self, conflicts: list[tuple[Conflict, _Refusal]]) -> Iterator[Entry]:
        causes: defaultdict[Entry, list[Conflict]] = defaultdict(list)
        for conflict, refusal in conflicts:
            fact, spans = conflict.fact, conflict.spans()
            caused = [
                entry
                for unit in units_of(fact, self._pages)
                for entry in self._conflicts_by_owner.near((fact.type, unit), fact)
                if any(_overlap(span, entry.span) for span in spans)
            ]
            for entry in [entry for entry in caused if entry.span in spans] or caused:
                causes[entry].append(conflict)
            if not caused:
                rejected, places = refusal.rejected, tuple(conflict.versions.values())
                yield Entry("conflict", "conflict", rejected.reason, _unit(rejected), rejected.day, places=places)
        for entry in self._in_conflict:
            text = ". ".join(filter(None, [entry.text, *(each.difference() for each in causes[entry])]))
            places = tuple(place for each in causes[entry] for place in each.versions.values())
            yield replace(entry, text=text, places=places)


def _overlap(one: range, other: range | None) -> bool:
    return other is not None and one.start < other.stop and other.start < one.stop


def _unit(rejected: Rejected) -> str | None:
    is_a_unit = rejected.event_type and DECLARED[rejected.event_type].owner_field == "resource"
    return rejected.owner if is_a_unit else None


def _message_entry(message: str) -> Entry:
    if isinstance(message, InputWarning):
        return Entry("warning", message.code, message.text, places=(Place(message.file, message.row),))
    return Entry("note", "import_note", message)
