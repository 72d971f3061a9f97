"""Moving billing to a new prefix, which starts from the old one's ledger.

The move has four writes. Whichever worker finds it unfinished checks again and repeats the last three, so any number
may start at once or crash. docs/reference/moving.md says why the order is safe.
"""

import asyncio
import logging
import time
from dataclasses import dataclass
from typing import Any

import orjson
from aiokafka import errors

from models.errors import TrueupError
from settlement.rulebook import Rulebook
from stream.broker.client import Kafka, Outgoing, Partition, all_of
from stream.state.audit import POSTINGS_LOST
from stream.state.prefix.closed_months import latest
from stream.state.prefix.rules_in_force import (
    InForce,
    OldPrefix,
    in_force_if_any,
    read_in_force,
    record_move_finished,
    record_successor,
    refuse_if_retired,
)
from stream.state.prefix.topic_ids import lost_from
from stream.state.table_shard import CHECKPOINT
from stream.state.tables.changelog import last_page, retire
from stream.wire.topics import Topics, partitions_of

log = logging.getLogger("trueup")

_PROBE_SECONDS = 3


@dataclass
class Move:
    """Call `check` before any topic is made, and `finish` once the rules are agreed."""

    kafka: Kafka
    topics: Topics
    continue_from: str | None
    rulebook: Rulebook
    restate: bool
    # How long to wait for an old worker that was killed to drop out of its group.
    patience_seconds: float
    accept_lost_records: bool = False

    async def check(self) -> tuple[OldPrefix, ...]:
        """Refuses a move that must not begin. Returns the old prefixes to record, if one is to begin."""
        if self.continue_from == self.topics.prefix:
            raise TrueupError(
                f"--continue-from {self.continue_from}: a prefix cannot continue itself; give a new --prefix"
            )
        # Read first: a worker of this same move posts only after the move has been recorded.
        has_posted = self.continue_from is not None and await self._has_posted()
        in_force = await in_force_if_any(self.kafka, self.topics)
        if in_force:
            refuse_if_retired(self.topics, in_force)
        if self.continue_from is None:
            if in_force is None:
                await self._check_never_moved()
            return ()
        if in_force and in_force.continues:
            self._check_flag(in_force)
            return in_force.continues
        if in_force or (has_posted and not await self._is_successor_of(Topics(self.continue_from))):
            done = "posted" if has_posted else "run without it"
            raise TrueupError(
                f"--continue-from {self.continue_from}: prefix {self.topics.prefix} has already {done}, and only an "
                "unused prefix can continue another; give a new --prefix"
            )
        old = await self._check_old(Topics(self.continue_from))
        return _with_its_own(self.continue_from, old)

    async def finish(self) -> InForce:
        """Returns what is in force. Nothing may be posted until then."""
        kafka, topics = self.kafka, self.topics
        # Write 1, the record of what this prefix continues, was made with its rules.
        in_force = await read_in_force(kafka, topics)
        assert in_force, "the rules have been agreed"
        self._check_flag(in_force)
        if in_force.continues and not in_force.move_finished:
            old = Topics(in_force.continues[-1].prefix)
            old_in_force = await self._check_old(old)
            # Write 2: no old worker can start, and none that wakes goes on. Of two successors, the first wins.
            self._check_successor(old, await record_successor(kafka, old, old_in_force, topics.prefix))
            # Write 3: one that wakes cannot begin a handover.
            changelogs = partitions_of(await kafka.partition_counts(), [old.changelog("tracking")])
            await all_of(retire(kafka, each, topics.prefix) for each in changelogs)
            # Write 4, with the months that it had closed: what is posted for those from now on is billed later.
            closed = (each.get("months", {}) for each in (await self._checkpoints(old)).values())
            in_force = in_force._replace(months=latest([old_in_force.months, *closed]))
            await record_move_finished(kafka, topics, in_force)
        if in_force.continues:
            await self._check_postings_exist(in_force.continues)
            names = ", ".join(Topics(each.prefix).postings for each in in_force.continues)
            log.info("continuing from the ledger in %s: only differences are posted", names)
            if (old_input := in_force.continues[-1].input_prefix) != in_force.input_prefix:
                message = "events are read from %s*, and those in %s* are not: publish every day that may still change"
                log.warning(message, in_force.input_prefix, old_input)
        if notice := not_for_billing(topics, in_force):
            log.warning("%s", notice)
        return in_force

    def _check_flag(self, in_force: InForce) -> None:
        recorded = in_force.continues[-1].prefix if in_force.continues else None
        if self.continue_from not in (None, recorded):
            raise TrueupError(
                f"--continue-from {self.continue_from}: prefix {self.topics.prefix} continues "
                f"{recorded or 'no other'}, and that cannot change"
            )

    async def _check_never_moved(self) -> None:
        """The record of a move goes with the rulebook topic, but the checkpoints still name the old postings."""
        for checkpoint in (await self._checkpoints(self.topics)).values():
            if checkpoint.get("audited", {}).keys() - {*self.topics.results, POSTINGS_LOST}:
                raise TrueupError(
                    f"prefix {self.topics.prefix} continues another, but {self.topics.rulebook}, which said so, was "
                    "deleted. Start once with the same --continue-from as before, and --accept-lost-records."
                )

    async def _is_successor_of(self, old: Topics) -> bool:
        in_force = await in_force_if_any(self.kafka, old)
        return in_force is not None and in_force.continued_by == self.topics.prefix

    async def _has_posted(self) -> bool:
        partitions = partitions_of(await self.kafka.partition_counts(), [self.topics.postings])
        return any(await all_of(map(self.kafka.end, partitions)))

    async def _check_old(self, old: Topics) -> InForce:
        refusal = f"cannot continue from {old.prefix}"
        # Hidden from this user, they would pass for absent, and the old workers would not be fenced.
        await self.kafka.check_visible([old.rulebook, old.changelog("tracking"), old.postings])
        in_force = await in_force_if_any(self.kafka, old)
        if in_force is None:
            raise TrueupError(f"{refusal}: no worker has run with that prefix, as {old.rulebook} is absent or empty")
        self._check_successor(old, in_force)
        if in_force.continued_by is not None:
            # Another worker of this move has made the checks below.
            return in_force
        if in_force.continues and not in_force.move_finished:
            raise TrueupError(f"{refusal}: its own move from {in_force.continues[-1].prefix} was never finished")
        if self.topics.input_prefix == old.prefix != in_force.input_prefix:
            raise TrueupError(
                f"{refusal}: its events are under --input-prefix {in_force.input_prefix}, not {old.prefix}"
            )
        if (in_force.rules, in_force.digest) != (self.rulebook.name, self.rulebook.digest) and not self.restate:
            raise TrueupError(
                f"{refusal}: it billed under rulebook {in_force.rules} ({in_force.digest}), and this worker has "
                f"{self.rulebook.name} ({self.rulebook.digest}). Add --restate to post the differences between the two."
            )
        if await self._has_workers(old, in_force):
            # What looked like an old worker may be the writes of another worker of this move.
            latest = await in_force_if_any(self.kafka, old)
            if latest and latest.continued_by == self.topics.prefix:
                return latest
            raise TrueupError(
                f"{refusal}: its workers are still running, in group {old.group}. Stop them all first. One that "
                "was killed counts until its --session-timeout has passed."
            )
        await self._check_ledger_whole(old, in_force)
        await self._check_input_whole(old)
        return in_force

    def _check_successor(self, old: Topics, in_force: InForce) -> None:
        if in_force.continued_by not in (None, self.topics.prefix):
            raise TrueupError(
                f"cannot continue from {old.prefix}: prefix {in_force.continued_by} already continues it, and two "
                f"would bill twice. To move again, give a new prefix --continue-from {in_force.continued_by}"
            )

    async def _check_postings_exist(self, prefixes: tuple[OldPrefix, ...]) -> None:
        counts = await self.kafka.partition_counts()
        for prefix, partitions, _input_prefix in prefixes:
            if counts.get(name := Topics(prefix).postings, 0) < partitions:
                raise TrueupError(
                    f"topic {name}, of {partitions} partitions, was deleted or may not be read. It is the record of "
                    f"what prefix {prefix} billed, which {self.topics.prefix} must not bill again. "
                    "Grant Read on it, or restore it."
                )

    async def _check_ledger_whole(self, old: Topics, in_force: InForce) -> None:
        """The postings topics must hold all that was billed, and all that an old worker may yet send."""
        kafka, refusal = self.kafka, f"cannot continue from {old.prefix}"
        prefixes = _with_its_own(old.prefix, in_force)
        await self._check_postings_exist(prefixes)
        checkpoints = await self._checkpoints(old)
        audited = {number: checkpoint.get("audited", {}) for number, checkpoint in checkpoints.items()}
        for source in (source for each in prefixes for source in each.postings()):
            if source.topic == old.postings:
                reached = audited.get(source.partition, {}).get(old.postings, 0)
            else:
                reached = max((offsets.get(str(source), 0) for offsets in audited.values()), default=0)
            # A topic that was made anew starts at 0 too, but ends before the offset that the old workers had reached.
            if await kafka.start(source) or await kafka.end(source) < reached:
                raise TrueupError(f"{refusal}: postings were deleted from {source}, and would be billed again")
        if emptied := await lost_from(kafka, old) & {Topics(each.prefix).postings for each in prefixes}:
            raise TrueupError(f"{refusal}: postings were deleted from {min(emptied)}, and would be billed again")
        if any(POSTINGS_LOST in offsets for offsets in audited.values()):
            raise TrueupError(f"{refusal}: it went on after postings were deleted, and they would be billed again")
        if any(checkpoint.get("settling") for checkpoint in checkpoints.values()):
            raise TrueupError(
                f"{refusal}: one of its workers was killed or frozen while posting, and may yet finish. Start a worker "
                f"with --prefix {old.prefix}, stop it with SIGTERM once it is ready, and try again."
            )
        months = [latest([in_force.months, each.get("months", {})]) for each in checkpoints.values()]
        if any(each != months[0] for each in months):
            raise TrueupError(
                f"{refusal}: a period_close has taken effect in only some of its partitions. Start a worker with "
                f"--prefix {old.prefix}, stop it once `trueup export --wait` has returned, and try again."
            )

    async def _checkpoints(self, old: Topics) -> dict[int, dict[str, Any]]:
        changelogs = partitions_of(await self.kafka.partition_counts(), [old.changelog("tracking")])
        return {
            each.partition: orjson.loads(await last_page(self.kafka, each, CHECKPOINT) or b"{}") for each in changelogs
        }

    async def _check_input_whole(self, old: Topics) -> None:
        """Intake would stop at this too, but only after the old prefix had been retired."""
        inputs = partitions_of(await self.kafka.partition_counts(), self.topics.inputs)
        cut = [each for each, start in zip(inputs, await all_of(map(self.kafka.start, inputs)), strict=True) if start]
        if cut and not self.accept_lost_records:
            raise TrueupError(
                f"cannot continue from {old.prefix}: events were deleted from {cut[0]}, and billed days would be "
                "adjusted for want of them. Publish those events again, then add --accept-lost-records."
            )

    async def _has_workers(self, old: Topics, in_force: InForce) -> bool:
        deadline = time.monotonic() + self.patience_seconds
        while hosts := await self._member_hosts(old.group):
            if not any(hosts):
                return await self._answers_a_probe(old, in_force)
            if time.monotonic() > deadline:
                return True
            await asyncio.sleep(0.25)
        return False

    async def _member_hosts(self, group: str) -> list[str]:
        try:
            (reply,) = await self.kafka.admin.describe_consumer_groups([group])
        except errors.GroupAuthorizationFailedError:
            raise TrueupError(
                f"cannot tell whether the old workers have stopped: grant Describe on group {group}"
            ) from None
        (found,) = reply.to_object()["groups"]
        if found["error_code"] not in (0, errors.GroupIdNotFound.errno):
            raise errors.for_code(found["error_code"])(f"group {group}")
        return [member["client_host"] for member in found["members"]]

    async def _answers_a_probe(self, old: Topics, in_force: InForce) -> bool:
        """The embedded broker lists members, with no host, after they have gone. A live one saves what it reads."""
        changelogs = [Partition(old.changelog("tracking"), number) for number in range(in_force.partitions)]
        before = await all_of(map(self.kafka.end, changelogs))
        empty = Outgoing(None, orjson.dumps({"format": in_force.format, "published": time.time()}))
        await all_of(self.kafka.append(Partition(old.by_resource, each.partition), [empty]) for each in changelogs)
        await asyncio.sleep(_PROBE_SECONDS)
        return await all_of(map(self.kafka.end, changelogs)) != before


def not_for_billing(topics: Topics, in_force: InForce) -> str | None:
    """What to say of a second rulebook's postings."""
    first, *_ = _with_its_own(topics.prefix, in_force)
    if first.input_prefix == first.prefix:
        return None
    return (
        f"the postings of prefix {topics.prefix} are not for billing beside another prefix's: it settles the input of "
        f"{first.input_prefix} with a ledger of its own, so both would bill each day. "
        "To move billing, use --continue-from."
    )


def _with_its_own(prefix: str, in_force: InForce) -> tuple[OldPrefix, ...]:
    return (*in_force.continues, OldPrefix(prefix, in_force.partitions, in_force.input_prefix))
