"""The options of the commands that create topics."""

from typing import Annotated, Any

import typer

from backoffice.commands.options.groups import option_group

InputPrefix = Annotated[str | None, typer.Option(help="Read another prefix's input topics.")]
Partitions = Annotated[
    int | None, typer.Option(min=1, max=1024, help="For new topics; the most workers that can share. Default: 8.")
]


def _count(variable: str, description: str) -> Any:
    return typer.Option(min=1, max=100, envvar=variable, help=f"For new topics; fewer draw a warning. {description}")


def _durability(
    replicas: Annotated[int | None, _count("TRUEUP_REPLICAS", "Default: 3, if there are 3 brokers.")] = None,
    min_insync_replicas: Annotated[
        int | None, _count("TRUEUP_MIN_INSYNC_REPLICAS", "Default: 2, or 1 with one replica.")
    ] = None,
) -> Any:
    from stream.admin.durability import Durability

    return Durability(replicas, min_insync_replicas)


with_durability = option_group("durability", _durability)
