import asyncio
import gzip
import os
import shutil
from decimal import Decimal
from pathlib import Path

import pytest

from backoffice.feeding import spool
from backoffice.feeding.writing import is_temporary
from backoffice.importing.columns.options import Options
from models.errors import TrueupError
from stream.broker.client import BrokerAway, Kafka
from tests.backoffice.feeding.support import look, metric, sent, started
from tests.support.logs import close, write_log

UNITS = (
    "resource,pnode,technology,soak,ramp_mw_per_min,notification_minutes,startup_minutes,min_run_minutes\n"
    "Oak CT,1001,ct,no,2,5,5,30\n"
)


def meter(*values, unit="Oak CT"):
    return "Unit,Date,HE,MW\n" + "".join(f"{unit},2025-06-10,{hour},{mw}\n" for hour, mw in enumerate(values, 1))


async def reads(pipeline):
    return [(Decimal(str(each["mw"])), each.get("revision", 0)) for each in await sent(pipeline, "meter")]


def test_only_whole_files_are_sent_and_only_once(pipeline, inbox, clock, caplog):
    async def scenario():
        path = inbox / "meter.csv"
        for name in ("~$meter.csv", ".meter.csv.swp", "meter.csv.part", "meter.tmp.csv", "A1B2C3D4", "meter.csv~"):
            (inbox / name).write_text(meter(99))
        (inbox / "notes.txt").write_text("Ask about the outage.\n")
        async with started(pipeline, clock, watch=inbox, options=Options(pnodes=frozenset({"1001"}))) as feed:
            path.write_text(meter(1))
            await feed.folder.look()
            clock.advance(5)
            path.write_text(meter(1, 25)[:-2])
            await feed.folder.look()
            await look(feed)
            assert await reads(pipeline) == [], "it ends within a line"
            if os.path.isdir("/proc/self/fd"):
                with path.open("a") as writer:
                    writer.write("5\n")
                    writer.flush()
                    await look(feed)
                    assert await reads(pipeline) == [], "it is open"
                    assert metric(feed, "files", state="waiting") == 1
            path.write_text(meter(1, 25))
            await look(feed)
            assert await reads(pipeline) == [(1, 0), (25, 0)]
            clock.advance(100)
            assert metric(feed, "stale_seconds", source="folder") == 100
        path.write_text(meter(1, 25, 3).rstrip())
        shutil.copy(path, inbox / "meter (2).csv")
        async with started(pipeline, clock, watch=inbox) as feed:
            assert metric(feed, "stale_seconds", source="folder") == 100
            await look(feed)
            clock.advance(60)
            await feed.folder.look()
            assert await reads(pipeline) == [(1, 0), (25, 0), (3, 0)]
            assert metric(feed, "files", state="waiting") == metric(feed, "files", state="unreadable") == 0
            with pytest.raises(TrueupError, match="another feed is using it"):
                async with started(pipeline, clock, watch=inbox):
                    pass

    asyncio.run(scenario())
    assert "--pnode" not in caplog.text


@pytest.mark.parametrize("name", ["#1 unit.csv", "20250610", "june.download.csv", "lock.csv", "part.xlsx"])
def test_an_ordinary_name_is_not_taken_for_a_temporary_one(name):
    assert not is_temporary(Path(name))


def test_a_file_that_changes_while_it_is_read_is_not_sent(pipeline, inbox, clock, monkeypatch):
    def read_and_change(line, warn):
        monkeypatch.undo()
        (inbox / "meter.csv").write_text(meter(10))
        return spool.read_fact(line, warn)

    async def scenario():
        (inbox / "meter.csv").write_text(meter(1))
        monkeypatch.setattr(spool, "read_fact", read_and_change)
        async with started(pipeline, clock, watch=inbox) as feed:
            await look(feed)
            await look(feed)
            assert await reads(pipeline) == [(10, 0)]

    asyncio.run(scenario())


@pytest.fixture
def save(pipeline, inbox):
    async def save(feed, name, text):
        (inbox / name).write_text(text)
        before = len(await reads(pipeline))
        await look(feed)
        return (await reads(pipeline))[before:]

    return save


def test_either_side_of_a_conflict_settles_it_but_only_when_it_is_saved(pipeline, inbox, clock, save):
    async def scenario():
        async with started(pipeline, clock, watch=inbox) as feed:
            await save(feed, "a.csv", meter(1))
            assert await save(feed, "b.csv", meter(7)) == [(7, 0)]
        async with started(pipeline, clock, watch=inbox, correct=True) as feed:
            (inbox / "b.csv").chmod(0o600)
            assert await save(feed, "mapping.toml", "") == []
            assert await save(feed, "a.csv", meter(1)) == [(1, 1)]
            assert await save(feed, "b.csv", meter(7, 2)) == [(2, 0)], "the loser does not come back"
            assert await save(feed, "a.csv", meter(1) + meter(9).split("\n", 1)[1]) == [(9, 1)]
            assert await save(feed, "a.csv", meter(1)) == [(1, 2)], "the second of two rows was the wrong one"
        async with started(pipeline, clock, watch=inbox) as feed:
            assert await save(feed, "a.csv", meter(4)) == [(4, 2)], "an edit does not lose to a revision of ours"

    asyncio.run(scenario())


def test_files_are_read_again_for_a_new_node_or_unit_ahead_of_a_close(pipeline, inbox, clock):
    def nodes(*numbers):
        return started(pipeline, clock, watch=inbox, options=Options(pnodes=frozenset(numbers)))

    async def scenario():
        rows = "".join(f"2025-06-10T04:00:00,{node},30\n" for node in (1, 2))
        (inbox / "prices.csv").write_text("datetime_beginning_utc,pnode_id,total_lmp_da\n" + rows)
        (inbox / "meter.csv").write_text(meter(1, unit="OAK CT"))
        async with nodes("1") as feed:
            await look(feed)
        async with nodes("1", "2") as feed:
            await look(feed)
            assert sorted(each["pnode"] for each in await sent(pipeline, "lmp")) == ["1", "2"]
            (inbox / "units.csv").write_text(UNITS)
            write_log(inbox / "close.jsonl", [close()])
            await look(feed)
            assert await closed(pipeline, feed) == []
            await look(feed)
            assert {each["resource"] for each in await sent(pipeline, "meter")} == {"OAK CT", "Oak CT"}
            assert await closed(pipeline, feed) == ["2025-06-10"]

    asyncio.run(scenario())


def test_what_cannot_be_opened_stops_only_closes_and_its_replacement_is_waited_for(
    pipeline, inbox, clock, save, monkeypatch, caplog
):
    def scandir(path, real=os.scandir):
        if str(path).endswith(("private", "lost+found")):
            raise PermissionError  # as for any user but root
        return real(path)

    async def scenario():
        monkeypatch.setattr(os, "scandir", scandir)
        for name in ("private", "lost+found"):
            (inbox / name).mkdir()
        (inbox / "loop.csv").symlink_to("loop.csv")
        (inbox / "link.csv").symlink_to("absent.csv")
        write_log(inbox / "close.jsonl", [close()])
        async with started(pipeline, clock, watch=inbox) as feed:
            assert await save(feed, "a.csv", meter(1)) == [(1, 0)]
            assert metric(feed, "files", state="unreadable") == 2
            assert await closed(pipeline, feed) == []
            clock.advance(1)
            (inbox / "private").rmdir()
            (inbox / "loop.csv").unlink()
            (inbox / "mended.csv").write_text(meter(1, 2))
            assert await closed(pipeline, feed) == []
            await look(feed)
            assert (await closed(pipeline, feed), await reads(pipeline)) == (["2025-06-10"], [(1, 0), (2, 0)])

    asyncio.run(scenario())
    assert "link.csv: is passed over: it is a link to nothing" in caplog.text


def test_a_changed_value_is_a_loud_conflict_or_with_correct_a_revision(pipeline, clock, inbox, save, caplog):
    async def scenario():
        async with started(pipeline, clock, watch=inbox) as feed:
            await save(feed, "a.csv", meter(1, 2))
            assert await save(feed, "a.csv", meter(7, 2)) == [(7, 0)]
            assert "a.csv: 1 value changed with no higher revision" in caplog.text
            assert "a.csv, row 2: They differ in mw: 7 here, 1 as sent before" in caplog.text
            assert metric(feed, "rows_total", source="folder", outcome="conflict") == 1
        async with started(pipeline, clock, watch=inbox, correct=True) as feed:
            assert await save(feed, "a.csv", meter(7, 2)) == [(7, 1)]
            assert await save(feed, "a.csv", meter(1, 2)) == [(1, 2)], "an edit can be taken back"
            assert "a.csv, row 2: They differ in mw: 1 here, 7 as sent before" in caplog.text
            assert await save(feed, "b.csv", meter(8)) == [(8, 3)]
            assert await save(feed, "a.csv", meter(1, 2, 3)) == [(3, 0)], "an old row does not undo a correction"
            assert await save(feed, "copy of a.csv", meter(1, 2, 3)) == []
            assert "copy of a.csv: 1 value NOT USED" in caplog.text
            twice = meter(8) + meter(9).split("\n", 1)[1]
            assert await save(feed, "b.csv", twice) == [(9, 3)], "two rows for one hour are a conflict"
            assert await save(feed, "a.csv", meter(1, 2)) == []
            assert "a.csv: 1 row no longer in the file" in caplog.text

    asyncio.run(scenario())


def test_names_and_mappings_reach_later_files_and_bad_rows_are_sent(pipeline, inbox, clock, caplog):
    async def scenario():
        (inbox / "a.csv").write_text(meter(1, unit="OAK CT"))
        (inbox / "units.csv").write_text(UNITS)
        async with started(pipeline, clock, watch=inbox) as feed:
            await look(feed)
        (inbox / "units.csv").unlink()
        (inbox / "june").mkdir()
        (inbox / "mapping.toml").write_text('[columns]\nWhich = "resource"\n')
        (inbox / "june/meter.csv").write_text(meter(1, 2, "five", unit="oak  ct").replace("Unit", "Which"))
        async with started(pipeline, clock, watch=inbox) as feed:
            await look(feed)
            (inbox / "june/meter.csv").touch()
            await look(feed)
        assert [each["resource"] for each in await sent(pipeline, "meter")] == ["Oak CT"] * 2
        (record,) = await asyncio.to_thread(pipeline.records, pipeline.topics.input("day_close"))
        assert dict(record.headers) == {"file": str(inbox / "june/meter.csv").encode(), "line": b"4"}
        assert b'"bad_row"' in record.value
        assert "meter.csv: 1 row refused" in caplog.text

    asyncio.run(scenario())


async def closed(pipeline, feed):
    for _ in range(2):
        await feed.closer.step()
        await feed.folder.look()
    return [each["day"] for each in await sent(pipeline, "day_close")]


def test_a_close_waits_for_the_files_and_survives_a_restart(pipeline, inbox, clock, caplog):
    async def scenario():
        whole = gzip.compress(meter(1, 2).encode())
        write_log(inbox / "close.jsonl", [close(-1)])
        (inbox / "meter.csv.gz").write_bytes(whole[:-12])
        async with started(pipeline, clock, watch=inbox, close_after_hours=2) as feed:
            await look(feed)
            assert await closed(pipeline, feed) == []
            clock.go_to("2025-06-11T03:00-04:00")
            assert await closed(pipeline, feed) == []
            assert metric(feed, "files", state="unreadable") == 1
            assert metric(feed, "close_wait_seconds") > 3600
            assert "a close is waiting" in caplog.text
        (inbox / "close.jsonl").unlink()
        (inbox / "meter.csv.gz").write_bytes(whole)
        async with started(pipeline, clock, watch=inbox, close_after_hours=2) as feed:
            assert await closed(pipeline, feed) == []
            await look(feed)
            assert len(await reads(pipeline)) == 2
            assert await closed(pipeline, feed) == ["2025-06-10", "2025-06-09"]
        async with started(pipeline, clock, watch=inbox, close_after_hours=2) as feed:
            assert len(await closed(pipeline, feed)) == 2

    asyncio.run(scenario())


@pytest.mark.parametrize(
    ("day", "due"), [("2025-11-01", "2025-11-02T05:00-05:00"), ("2025-03-08", "2025-03-09T07:00-04:00")]
)
def test_the_hours_before_a_close_are_elapsed_ones(pipeline, inbox, clock, day, due):
    async def scenario():
        clock.go_to(f"{day}T12:00Z")
        async with started(pipeline, clock, watch=inbox, close_after_hours=6) as feed:
            clock.go_to(due)
            clock.advance(-1)
            assert await closed(pipeline, feed) == []
            clock.advance(1)
            assert await closed(pipeline, feed) == [day]

    asyncio.run(scenario())


def test_a_send_that_fails_is_made_again_and_one_that_is_stopped_is_not_remembered(
    pipeline, inbox, clock, monkeypatch, caplog
):
    append, faults = Kafka.append, [BrokerAway("it has gone"), asyncio.CancelledError(), BrokerAway("it has gone")]

    async def unsteady(self, to, records, compress=False):
        if records and faults:
            raise faults.pop(0)
        return await append(self, to, records, compress)

    async def scenario():
        monkeypatch.setattr(Kafka, "append", unsteady)
        (inbox / "meter.csv").write_text(meter(1, 2))
        async with started(pipeline, clock, watch=inbox) as feed:
            with pytest.raises(asyncio.CancelledError):
                await look(feed)
            assert metric(feed, "broker_up") == 0
        async with started(pipeline, clock, watch=inbox) as feed:
            await look(feed)
            assert metric(feed, "broker_up") == 1
        assert await reads(pipeline) == [(1, 0), (2, 0)]
        assert "waiting for the broker: it has gone" in caplog.text

    asyncio.run(scenario())
