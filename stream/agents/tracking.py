"""Tracking: keep each resource's facts, recompute the days that they change, and hand those to settlement.

A commit has nine numbered steps: 1 to 4 store a batch of facts, 5 to 8 settle the days that it changed, and 9 commits
the offsets. docs/reference/order-of-writes.md says why a crash between any two does no harm.
"""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import replace

import orjson
from rocksdict import Rdict

from models.calendar import day_text, month_of
from settlement.book.book import Book
from settlement.book.fact import Fact
from settlement.book.months import PERIOD_CLOSE, closed_without, closes_or_reopens, unbilled_in
from settlement.book.restating import Restated, restate_day
from settlement.book.storing import WAITS_UNTIL
from settlement.gaps import spans
from stream.agents.settling import Handover
from stream.alerting.desk import Desk
from stream.broker.client import Partition, Record
from stream.state.audit import Audit
from stream.state.context import Context
from stream.state.outbox import Outbox
from stream.state.prefix.closed_months import ClosedMonths, as_stored, latest, put_in_force
from stream.state.prefix.rules_in_force import read_in_force
from stream.state.table_shard import CHECKPOINT, TableShard
from stream.state.tables.changelog import Disturbed
from stream.state.tables.finding_counts import FindingCounts, count_findings, note_findings
from stream.state.waiting_closes import Close, WaitingCloses, must_wait
from stream.wire.envelopes import open_envelope

log = logging.getLogger("trueup")

_DAYS_A_HANDOVER = 32
# While the worker has records to read, settling waits for them, but no longer than this.
_LONGEST_DEFERRAL_SECONDS = 20
# A burst of events is settled together once it has paused this long, which lets prices cross the join.
_QUIET_SECONDS = 0.2
# A feed that never pauses is settled this often.
_STEADY_FEED_SECONDS = 1


class Tracking(TableShard):
    table = "tracking"

    def __init__(
        self, context: Context, source: Partition, database: Rdict, hand_over: Callable[[Handover], Awaitable[None]]
    ) -> None:
        super().__init__(context, source, database)
        self._hand_over = hand_over
        self.book = Book(self.pages)
        self.audit = Audit(context, source.partition, {})
        self.desk = Desk(context, source, self.book)
        self.incomplete_days: dict[str, int] = {}
        self.finding_counts: dict[str, FindingCounts] = {}
        self.waiting = WaitingCloses(context, source)
        # The offset of the first close that waits, as the checkpoint has it.
        self._waiting_from: int | None = None
        self._has_closed_days = False
        self._months: ClosedMonths = {}
        # The group's offset when we took over. Every close before it has taken effect once.
        self._done_before = 0
        self._generation = context.generation
        self._progress: dict[Partition, int] = {}
        self._catch_up_to = 0
        self._finishing = False
        self._stale_since: float | None = None
        self._oldest_event: float | None = None

    async def open(self) -> None:
        checkpoint = await self.claim()
        self.book = Book(self.pages)
        self._months = latest([self.context.inherited_months, checkpoint.get("months", {})])
        put_in_force(self.book, self._months)
        self._done_before = await self.context.topic_ids.committed(
            self.context.kafka, self.context.topics.group, self.source
        )
        self.waiting, self._waiting_from = WaitingCloses(self.context, self.source), checkpoint.get("waiting_from")
        if self._waiting_from is not None:
            await self.waiting.read_again(self._waiting_from, self.position)
        for resource, stretches in checkpoint.get("stale", {}).items():
            self.book.mark(resource, *(day for start, stop in stretches for day in range(start, stop)))
        self._generation = checkpoint.get("generation", self.context.generation)
        await self._wait_for_rules(self._generation)
        resources = self.pages.peek(("resources", "", "")) or ()
        self.incomplete_days = {name: len(self.pages.peek(("incomplete", name, "")) or ()) for name in resources}
        self.finding_counts = {name: count_findings(self.pages, name) for name in resources}
        self.desk = Desk(self.context, self.source, self.book)
        self.desk.recover()
        self.audit = Audit(self.context, self.source.partition, checkpoint.get("audited", {}))
        await self.audit.find_ends()
        self._finishing = checkpoint.get("settling", False)
        while await self.audit.read_some(self.book):
            await self._save(self.position)
        # Finish an interrupted handover on the facts that it had. Whatever its worker still sends is then a repeat.
        if self._finishing:
            await self._settle_all()
        self._catch_up_to = await self.context.kafka.end(self.source)

    async def take(self, records: list[Record], next_offset: int) -> None:
        outbox = Outbox()
        for record in records:
            envelope = open_envelope(self.source, record)
            await self._wait_for_rules(envelope.generation)
            self._oldest_event = min(envelope.published, self._oldest_event or envelope.published)
            for fact, item in envelope.unpack():
                if fact.type in WAITS_UNTIL:
                    # When lost state is rebuilt, a month that was billed is closed before anything is posted.
                    if must_wait(fact) and not (fact.type == PERIOD_CLOSE and record.offset < self._done_before):
                        self.waiting.add(fact, item, envelope, record.offset)
                        continue
                    self._add_closes(self.waiting.withdrawn_by(fact), outbox)
                if (reason := self._add(fact)) and (refusal := envelope.refusal(item, reason)):
                    outbox.refusals.append(refusal)
        # Step 1: send the refusals. Once a fact is saved, its redelivery is a repeat and causes nothing.
        await outbox.send(self.context)
        await self._save(next_offset)

    async def other_work(self) -> bool:
        await super().other_work()
        if self._generation != self.context.generation:
            log.info("%s: restating every day under %s", self.source, self.context.rulebook.name)
            self._generation = self.context.generation
            self.book.mark_everything()
            await self._save(self.position)
        if await self.audit.read_some(self.book):
            await self._save(self.position)
            return True
        if due := await self.waiting.due(self.position):
            await self._close([close for close in due if not close.follows_postings])
            if after_postings := [close for close in due if close.follows_postings]:
                await self._settle_all()
                await self._close(after_postings)
        settled = bool(self.book.stale()) and self._is_due() and await self._settle_some()
        if self.position >= self._catch_up_to and await self.desk.work(self.position, bool(self.waiting.closes)):
            await self._save(self.position)
            return True
        if self.book.stale():
            return settled
        self._has_closed_days = False
        finished = self.position if self._waiting_from is None else self._waiting_from
        if not self.desk.has_news():
            self._progress = {self.source: finished, **self.audit.progress()}
        if self._stale_since is not None and self._oldest_event is not None:
            self.context.metrics.delay.observe(max(0.0, time.time() - self._oldest_event))
        self._stale_since = self._oldest_event = None
        return settled

    async def _wait_for_rules(self, generation: int) -> None:
        """If another worker has begun a restatement, ours learns of it within a second, and follows or stops."""
        if generation > (ours := self.context.generation):
            in_force = await read_in_force(self.context.kafka, self.context.topics)
            # Otherwise it is a generation of a rulebook topic that has been deleted, and will never come.
            if in_force and in_force.generation > ours:
                raise Disturbed

    def progress(self) -> dict[Partition, int]:
        """For step 9: only what has been settled and written out, so that the group's lag is the whole of the delay."""
        return self._progress

    def watched(self) -> list[Partition]:
        return [*super().watched(), *self.audit.sources.values()]

    def idle_seconds(self) -> float:
        is_busy = self.book.stale() or self._expects_a_close() or self.desk.is_busy()
        return _QUIET_SECONDS / 4 if is_busy else super().idle_seconds()

    def _expects_a_close(self) -> bool:
        return bool(self.waiting.closes) and not self.context.barrier.is_stuck()

    def _is_due(self) -> bool:
        now = time.monotonic()
        self._stale_since = self._stale_since or now
        if self.position < self._catch_up_to:
            return False
        waited = now - self._stale_since
        # Days that are about to close would be settled twice.
        if self.context.behind or (self._expects_a_close() and not self._has_closed_days):
            return waited > _LONGEST_DEFERRAL_SECONDS
        return now - self.context.last_taken >= _QUIET_SECONDS or waited > _STEADY_FEED_SECONDS

    async def _close(self, closes: list[Close]) -> None:
        """Steps 1 to 4, for closes that have waited."""
        if not closes:
            return
        facts = (close.fact for close in closes if close.fact.type == PERIOD_CLOSE)
        months = {month_of(int(fact.part)) for fact in facts if closes_or_reopens(self.pages, fact)}
        outbox = Outbox()
        self._add_closes(closes, outbox)
        await outbox.send(self.context)
        for month in sorted(months):
            for text in closed_without(month, unbilled_in(self.pages, month)):
                log.warning("%s: %s", self.source, text)
        await self._save(self.position)
        for month in sorted(months):
            log.info("%s: %s is closed; further postings for it have a billing_month", self.source, month)
        self._has_closed_days = True

    def _add(self, fact: Fact) -> str | None:
        reason = self.book.add(fact)
        if fact.type == PERIOD_CLOSE:
            self._months |= as_stored(self.book, fact)
        return reason

    def _add_closes(self, closes: list[Close], outbox: Outbox) -> None:
        self.waiting.remove(closes)
        for close in closes:
            self._oldest_event = min(close.envelope.published, self._oldest_event or close.envelope.published)
            if (reason := self._add(close.fact)) and (refusal := close.envelope.refusal(close.item, reason)):
                outbox.refusals.append(refusal)

    async def _settle_all(self) -> None:
        """With no record taken in between."""
        self._finishing = True
        while self.book.stale():
            await self._settle_some()
        self._finishing = False

    async def _settle_some(self) -> bool:
        stale = self.book.stale()
        days: list[Restated] = []
        async with self.context.computing:
            # Records may have come in while we waited, and would make these days stale again.
            if not (self._finishing or self._is_due()):
                return False
            while stale and len(days) < _DAYS_A_HANDOVER:
                # The resource that has waited longest comes first, so a busy one cannot starve the rest.
                resource = next(iter(stale))
                day = min(stale[resource])
                restated = restate_day(self.book, self.context.rulebook, resource, day, lines=True)
                self.desk.note(restated or Restated(resource, day))
                days.append(replace(restated, workings=None) if restated else Restated(resource, day))
                self._note_status(days[-1])
                await asyncio.sleep(0)
        # Step 5: record that these days are being settled. This write also proves that the partition is still ours.
        await self.changelog.save([self._checkpoint(self.position, handed_over=days)])
        # Step 6: the settlement agent writes their credits and postings.
        handover = Handover(self.source.partition, self.pages, days)
        await self._hand_over(handover)
        self.audit.note_own_writes(await handover.written)
        await self.changelog.save(
            [
                *self.pages.take_changes(),  # Step 7: the windows, carried state and ledger.
                self._checkpoint(self.position),  # Step 8: these days are done.
            ]
        )
        return True

    def _note_status(self, restated: Restated) -> None:
        if restated.statement and restated.statement.status == "open":
            self.pages.open_day = restated.day
        elif restated.statement and restated.day == self.pages.open_day:
            self.pages.open_day = None
        if restated.error:
            self.context.metrics.faults.inc()
            message = "%s, %s could not be settled, and is not billed"
            log.error(message, restated.resource, day_text(restated.day), exc_info=restated.error)
        self.incomplete_days[restated.resource] = len(self.pages.get(("incomplete", restated.resource, "")) or ())
        if note_findings(self.pages, restated):
            self.finding_counts[restated.resource] = count_findings(self.pages, restated.resource)

    async def _save(self, position: int) -> None:
        """The marks go first: a saved fact is a repeat when it comes again, and would mark nothing."""
        marks = self._checkpoint(self.position)
        pages = self.pages.take_changes()
        self.audit.accept()
        self._waiting_from = self.waiting.first_offset()
        await self.changelog.save(
            [
                marks,  # Step 2: the days that are out of date, with the old position.
                *pages,  # Step 3: the facts, indexes first.
                self._checkpoint(position),  # Step 4: the new position, and the first close that still waits.
            ]
        )

    def _checkpoint(self, position: int, handed_over: Sequence[Restated] = ()) -> tuple[bytes, bytes]:
        stale = {resource: set(days) for resource, days in self.book.stale().items()}
        for restated in handed_over:
            stale.setdefault(restated.resource, set()).add(restated.day)
        checkpoint = {
            "position": position,
            "waiting_from": self._waiting_from,
            "generation": self._generation,
            "settling": bool(handed_over or (self._finishing and stale)),
            "stale": {resource: [(span.start, span.stop) for span in spans(days)] for resource, days in stale.items()},
            "audited": self.audit.offsets,
            "months": self._months,
        }
        return CHECKPOINT, orjson.dumps(checkpoint)
