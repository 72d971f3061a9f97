"""The topics and permissions of a prefix, as a script of Kafka's own tools for a cluster's administrator."""

import shlex

from stream.admin.creation import settings_of_new
from stream.admin.durability import Durability
from stream.admin.permissions import permissions
from stream.wire.topics import Topics

_NOTES = {
    "export": "It reads the input topics and the group only for --wait.",
    "billing": "It also needs Read on a consumer group of its own.",
    "desk": "It reads the alerts, and also needs Read on a consumer group of its own.",
}


def admin_script(
    topics: Topics, partitions: int, durability: Durability, broker: str | None, old: Topics | None
) -> str:
    users = permissions(topics, old)
    lines = [
        "#!/bin/sh",
        f"# The topics and permissions that trueup needs for prefix {topics.prefix}",
        "# Set the users' names. To sign in, give this script --command-config FILE.",
        "set -eu",
        f"BROKER={shlex.quote(broker)}" if broker else ': "${BROKER:?set it to HOST:PORT}"',
        *(f'{user.upper()}_USER="${{{user.upper()}_USER:-trueup-{user}}}"' for user in users),
        "",
        "# An input topic may have any number of partitions. The others must have these.",
    ]
    server = '--bootstrap-server "$BROKER" "$@"'
    for layout in topics.all_layouts(partitions):
        settings = settings_of_new(layout, durability.wanted_in_sync)
        lines += [
            f"kafka-topics.sh {server} --create --if-not-exists --topic {layout.name} \\",
            f"  --partitions {layout.partitions} --replication-factor {durability.wanted_replicas} \\",
            "  " + " ".join(f"--config {key}={value}" for key, value in settings.items()),
        ]
    for user, needs in users.items():
        lines += ["", f"# Permissions for {user}. {_NOTES.get(user, '')}".rstrip()]
        for operations, kind, names in needs:
            lines += [
                f'kafka-acls.sh {server} --add --allow-principal "User:${user.upper()}_USER" \\',
                "  " + " ".join(f"--operation {each}" for each in operations) + " \\",
                "  " + " ".join(f"--{kind} {name}" for name in names),
            ]
    return "\n".join(lines)
