"""A page that is saved as a patch reads back the same: at once, restored, compacted, and after a stray write."""

import random
from itertools import count

import orjson
import pytest
from rocksdict import Options, Rdict

from models.errors import TrueupError
from stream.admin.creation import create_worker_topics
from stream.broker.client import Outgoing, Partition
from stream.state.tables.changelog import Changelog, Disturbed

KEY = b'["meter","CT",739412]'
PATCH = b"patch " + KEY


def day_of_reads(length):
    chance = random.Random(1)
    return orjson.dumps({"MV,,": {str(slot): str(chance.randrange(9999) / 10) for slot in range(length)}})


def test_patched_pages_read_back_the_same(pipeline, tmp_path):
    names, topics = count(), pipeline.topics
    partition = Partition(topics.changelog("tracking"), 0)

    async def work(kafka):
        async def claimed(place=partition):
            changelog = Changelog(kafka, place, Rdict(str(tmp_path / f"table{next(names)}"), Options(raw_mode=True)))
            await changelog.claim()
            return changelog

        async def written():
            return [each async for some in kafka.read(partition, 0, await kafka.end(partition)) for each in some]

        async def copy_of(records, number):
            """Claims are left out, as a copy's offsets differ. An owner's stamps must stay below the next claim."""
            place = Partition(partition.topic, number)
            await kafka.append(place, [Outgoing(each.key, each.value) for each in records if each.key != b"claim"])
            await kafka.append(place, [Outgoing(b"claim", records[0].value)] * 200)
            return await claimed(place)

        async def compacted():
            return sorted({each.key: each for each in await written()}.values())

        await create_worker_topics(kafka, topics, 4, print)
        first = await claimed()
        for length in range(200, 260):
            await first.save([(KEY, day_of_reads(length))])
            assert first.load(KEY) == day_of_reads(length)
        records = await written()
        assert 1 < [each.key for each in records].count(KEY) < 10
        assert sum(len(each.value) for each in records) < 60 * len(day_of_reads(200)) / 5
        assert records[-1].key == PATCH
        assert (await copy_of(await compacted(), 1)).load(KEY) == day_of_reads(259)

        # With the wrong whole copy, a patch gives an error and never a page.
        with pytest.raises(TrueupError, match="do not fit together"):
            (await copy_of([*records[:3], records[-1]], 2)).load(KEY)

        # The replaced owner's patch lands last. It counts for nothing, and compaction does not keep it.
        second = await claimed()
        await second.save([(KEY, day_of_reads(258))])
        with pytest.raises(Disturbed):
            await first.save([(KEY, day_of_reads(259))])
        assert (await written())[-1].key == PATCH
        third = await claimed()
        assert third.load(KEY) == (await copy_of(await compacted(), 3)).load(KEY) == day_of_reads(258)

        # A whole copy puts the patch before it out of date, even within one save.
        for pages in ([day_of_reads(259)], [b"null"], [day_of_reads(200)], [b"null", day_of_reads(201)]):
            await third.save([(KEY, page) for page in pages])
            assert third.load(KEY) == pages[-1]
        assert (await claimed()).load(KEY) == day_of_reads(201)

    pipeline.run(work)
