"""What each kind of user must be allowed to do. Read and Write each imply Describe."""

from typing import Literal, NamedTuple

from stream.wire.topics import Topics


class Permission(NamedTuple):
    operations: tuple[str, ...]
    kind: Literal["topic", "group"]
    names: list[str]


def permissions(topics: Topics, old: Topics | None = None) -> dict[str, list[Permission]]:
    """By user, on topics that exist. Creating one needs Create on it. `old` is the prefix to continue."""
    own = [layout.name for layout in topics.all_layouts(1) if layout.name not in topics.inputs]
    outputs = [*topics.results, topics.rejected]
    return {
        "worker": [
            Permission(("Read", "DescribeConfigs"), "topic", topics.inputs),
            Permission(("Read", "Write", "DescribeConfigs"), "topic", own),
            Permission(("Read",), "group", [topics.group]),
            *(_for_a_move(old) if old else ()),
        ],
        "publish": [Permission(("Write", "DescribeConfigs"), "topic", topics.inputs)],
        "export": [
            Permission(("Read",), "topic", [*outputs, topics.by_resource, topics.by_node, topics.rulebook]),
            Permission(("Read",), "topic", topics.inputs),
            Permission(("Describe",), "group", [topics.group]),
        ],
        "dashboard": [Permission(("Read",), "topic", [*outputs, topics.alerts, topics.rulebook])],
        "billing": [Permission(("Read",), "topic", [topics.postings])],
        "desk": [Permission(("Read",), "topic", [topics.alerts])],
    }


def _for_a_move(old: Topics) -> list[Permission]:
    return [
        Permission(("Read", "DescribeConfigs"), "topic", [old.postings]),
        Permission(("Read", "Write"), "topic", [old.rulebook, old.changelog("tracking")]),
        Permission(("Describe",), "group", [old.group]),
    ]
