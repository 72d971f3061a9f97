"""The options of a command that writes a table."""

from pathlib import Path
from typing import Annotated

import typer

TableFormat = Annotated[
    str | None,
    typer.Option("--format", metavar="table|csv|json|xlsx|parquet", help="Default: by the ending of --out, or table."),
]
TableFile = Annotated[
    Path | None,
    typer.Option(
        "--out", metavar="FILE", help="A .csv, .xlsx, .json, .parquet or .txt file. Default: standard output."
    ),
]
