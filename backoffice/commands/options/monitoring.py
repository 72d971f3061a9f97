"""The options of a command that runs until it is stopped, and is watched meanwhile."""

from typing import Annotated, Literal

import typer

WebPort = Annotated[int | None, typer.Option(min=0, max=65535, help="Serve /health, /ready and /metrics.")]
WebHost = Annotated[str, typer.Option(help="The address to serve them on.")]
LogFormat = Annotated[Literal["text", "json"], typer.Option(envvar="TRUEUP_LOG_FORMAT")]
