import pytest

from models.errors import TrueupError
from stream.admin.checks import weakness_of, wrong_settings
from stream.admin.durability import Durability
from stream.wire.topics import Topics

TOPICS = Topics("t.")
LAYOUTS = {layout.name: layout for layout in TOPICS.layouts(2)}
KAFKAS_OWN = {"cleanup.policy": "delete", "retention.ms": "604800000", "retention.bytes": "-1"}
CHANGELOGS = {"internal.tracking-changelog", "internal.prices-changelog"}
NOT_COMPACTED = {name[2:] for name in TOPICS.inputs} | {"internal.by-resource", "internal.by-node", "internal.rulebook"}
NOT_EXPIRING = CHANGELOGS | {"postings", "internal.rulebook"}


def problems(layout, found):
    return list(wrong_settings(layout, found, TOPICS, "kafka:9092"))


@pytest.mark.parametrize(
    ("found", "unsafe"),
    [
        ({}, NOT_EXPIRING),
        ({"retention.ms": "0"}, NOT_EXPIRING),
        ({"retention.ms": "-1", "retention.bytes": "1000000"}, NOT_EXPIRING),
        ({"retention.ms": "-1"}, set()),
        ({"cleanup.policy": "compact"}, NOT_COMPACTED),
        ({"cleanup.policy": "compact,delete"}, NOT_COMPACTED | NOT_EXPIRING),
        ({"cleanup.policy": "delete, compact", "retention.ms": "-1"}, NOT_COMPACTED),
    ],
)
def test_which_topics_are_unsafe_and_that_the_command_mends_each(found, unsafe):
    found = KAFKAS_OWN | {"min.compaction.lag.ms": "0", "max.message.bytes": "5000"} | found
    refused = set()
    for name, layout in LAYOUTS.items():
        mended = dict(found)
        for problem in problems(layout, found):
            refused |= {name[2:]} if problem.kind == "unsafe" else set()
            mended |= (pair.split("=") for pair in problem.text.rpartition("--add-config ")[2].split(","))
        assert problems(layout, mended) == []
    assert refused == unsafe


def test_retention_does_not_matter_to_a_compacted_changelog():
    layout = LAYOUTS[TOPICS.changelog("tracking")]
    assert problems(layout, KAFKAS_OWN | layout.settings | {"min.compaction.lag.ms": "999999999"}) == []


@pytest.mark.parametrize(
    ("replicas", "in_sync", "asked", "words"),
    [
        (3, 2, Durability(), None),
        (5, 3, Durability(), None),
        (3, 1, Durability(), "min.insync.replicas=1 should be 2"),
        (2, 2, Durability(), "factor is 2 and should be 3"),
        (1, 1, Durability(1), None),
        (3, 1, Durability(None, 1), None),
        (5, 2, Durability(5, 3), "min.insync.replicas=2 should be 3"),
    ],
)
def test_a_weaker_topic_than_was_asked_for(replicas, in_sync, asked, words):
    weakness = weakness_of(replicas, {"min.insync.replicas": str(in_sync)}, asked)
    assert words in weakness if words else weakness is None


def test_unclean_elections_are_weak_and_impossible_flags_are_refused():
    assert "should be false" in weakness_of(3, {"unclean.leader.election.enable": "true"}, Durability())
    with pytest.raises(TrueupError, match="nothing could be written"):
        Durability(2, 3)
