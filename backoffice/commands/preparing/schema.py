from typing import Annotated

import typer


def command(
    name: Annotated[str | None, typer.Argument(help="One event or output, such as meter. Default: all.")] = None,
) -> None:
    """Print the JSON Schema of the events and outputs."""
    import json

    from models.schema import json_schema

    print(json.dumps(json_schema(name), indent=2))
