"""What each kind of user must be allowed to do. Read and Write each imply Describe."""

from typing import Literal, NamedTuple

from stream.wire.topics import Topics


class Permission(NamedTuple):
    operations: tuple[str, ...]
    kind: Literal["topic", "group"]
    names: list[str]


def permissions(topics: Topics) -> dict[str, list[Permission]]:
    """By user, on topics that exist. Creating one needs Create on it."""
    own = [layout.name for layout in topics.layouts(1) if layout.name not in topics.inputs]
    outputs = [*topics.results, topics.rejected]
    return {
        "worker": [
            Permission(("Read", "DescribeConfigs"), "topic", topics.inputs),
            Permission(("Read", "Write", "DescribeConfigs"), "topic", own),
            Permission(("Read",), "group", [topics.group]),
        ],
        "publish": [Permission(("Write", "DescribeConfigs"), "topic", topics.inputs)],
        "export": [
            Permission(("Read",), "topic", [*outputs, topics.by_resource, topics.by_node, topics.rulebook]),
            Permission(("Read",), "topic", topics.inputs),
            Permission(("Describe",), "group", [topics.group]),
        ],
        "dashboard": [Permission(("Read",), "topic", [*outputs, topics.rulebook])],
        "billing": [Permission(("Read",), "topic", [topics.postings])],
    }
