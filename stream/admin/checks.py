"""Whether the topics, as they are set, keep every record that billing needs."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Literal, NamedTuple

from stream.admin.durability import Durability
from stream.broker.client import Kafka
from stream.broker.metadata import describe_cluster, topic_settings
from stream.broker.trouble import listed
from stream.wire.topics import Layout, Topics

# A worker refuses an unsafe topic. A risky one loses records that trueup would miss aloud, or can do without. A weak
# one loses them with a broker.
Kind = Literal["unsafe", "risky", "weak", "unchecked"]

_POLICY, _LAG, _SIZE = "cleanup.policy", "min.compaction.lag.ms", "max.message.bytes"
_IN_SYNC, _UNCLEAN = "min.insync.replicas", "unclean.leader.election.enable"
_RETENTION = ("retention.ms", "retention.bytes")
_LEAST_RECORD_BYTES = 1_000_000


class Problem(NamedTuple):
    kind: Kind
    topics: tuple[str, ...]
    text: str


async def check_topics(
    kafka: Kafka, layouts: list[Layout], topics: Topics | None, durability: Durability | None = None
) -> list[Problem]:
    """Without `topics` nothing counts as unsafe, and without `durability` nothing as weak."""
    keys = [_POLICY, *_RETENTION, _LAG, _SIZE, _IN_SYNC, _UNCLEAN]
    found = await topic_settings(kafka, [layout.name for layout in layouts], keys)
    server = min((f"{each.host}:{each.port}" for each in kafka.reader.cluster.brokers()), default="HOST:PORT")
    replicas = (await describe_cluster(kafka)).replicas if durability else {}
    problems: list[Problem] = []
    alike: defaultdict[tuple[Kind, str], list[str]] = defaultdict(list)
    for layout in layouts:
        settings = found.get(layout.name, "nothing of it")
        if isinstance(settings, str):
            reason = f"the broker says {settings}. The check needs the DescribeConfigs permission"
            alike["unchecked", reason].append(layout.name)
            settings = {}
        problems += wrong_settings(layout, settings, topics, server)
        if durability and (weakness := weakness_of(replicas.get(layout.name), settings, durability)):
            alike["weak", weakness].append(layout.name)
    for (kind, reason), names in alike.items():
        start = "could not check the settings of" if kind == "unchecked" else "a broker's failure can lose records of"
        problems.append(Problem(kind, tuple(names), f"{start} {listed(names)}: {reason}"))
    return problems


def wrong_settings(layout: Layout, found: dict[str, str], topics: Topics | None, server: str) -> Iterator[Problem]:
    """A setting that the broker does not have is taken to be right."""
    name, wanted = layout.name, layout.settings
    never_compacted = topics is not None and _must_not_compact(name, topics)
    never_expiring = topics is not None and _must_not_expire(name, topics)
    policies = found.get(_POLICY, wanted.get(_POLICY, "")).replace(" ", "").split(",")
    # Retention has no effect on a topic that is only compacted.
    limits = [key for key in _RETENTION if int(found.get(key, -1)) >= 0]
    expires = "delete" in policies and bool(limits)

    def problem(unsafe: bool, keys: list[str], needs: dict[str, str], harm: str) -> Problem:
        has = ", ".join(f"{key}={found[key]}" for key in keys if key in found)
        pairs = [f"{key}={value}" for key, value in needs.items()]
        text = (
            f"topic {name} has {has} and needs {', '.join(pairs)}: {harm}. To mend it: kafka-configs.sh "
            f"--bootstrap-server {server} --alter --entity-type topics --entity-name {name} "
            f"--add-config {','.join(pairs)}"
        )
        return Problem("unsafe" if unsafe else "risky", (name,), text)

    if wanted.get(_POLICY) == "delete":
        needs = dict.fromkeys(limits, "-1")
        if "compact" in policies:
            unsafe = never_compacted or (expires and never_expiring)
            keys = [_POLICY, *(limits if expires else ())]
            yield problem(unsafe, keys, {_POLICY: "delete"} | needs, "compaction keeps only a key's last record")
        elif expires:
            yield problem(never_expiring, limits, needs, "Kafka will delete records that are still needed")
    elif _LAG in wanted:
        if expires:
            harm = "Kafka will delete records that are still needed"
            yield problem(never_expiring, [_POLICY, *limits], wanted, harm)
        elif "compact" not in policies:
            yield problem(False, [_POLICY], wanted, "it will grow without end")
        elif int(found.get(_LAG, wanted[_LAG])) < int(wanted[_LAG]):
            yield problem(False, [_LAG], {_LAG: wanted[_LAG]}, "compaction could keep a replaced worker's late write")
    if int(found.get(_SIZE, _LEAST_RECORD_BYTES)) < _LEAST_RECORD_BYTES:
        yield problem(False, [_SIZE], {_SIZE: str(_LEAST_RECORD_BYTES)}, "a large batch would be refused")


def _must_not_compact(name: str, topics: Topics) -> bool:
    return name in (*topics.inputs, topics.by_resource, topics.by_node, topics.rulebook)


def _must_not_expire(name: str, topics: Topics) -> bool:
    """The postings may be those of a prefix that this one continues."""
    return name == topics.rulebook or name.endswith(("postings", "-changelog"))


def weakness_of(replicas: int | None, found: dict[str, str], durability: Durability) -> str | None:
    reasons = []
    if replicas is not None and replicas < durability.wanted_replicas:
        reasons.append(
            f"the replication factor is {replicas} and should be {durability.wanted_replicas} "
            f"(raise it with kafka-reassign-partitions.sh, or accept it with --replicas {replicas})"
        )
    # More than there are replicas would stop all writes.
    in_sync = min(durability.wanted_in_sync, replicas or durability.wanted_in_sync)
    if int(found.get(_IN_SYNC, in_sync)) < in_sync:
        reasons.append(
            f"{_IN_SYNC}={found[_IN_SYNC]} should be {in_sync} "
            f"(kafka-configs.sh --alter --add-config {_IN_SYNC}={in_sync})"
        )
    if found.get(_UNCLEAN) == "true":
        reasons.append(f"{_UNCLEAN}=true should be false (kafka-configs.sh --alter --add-config {_UNCLEAN}=false)")
    return "; ".join(reasons) or None
