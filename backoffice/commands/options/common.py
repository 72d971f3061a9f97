"""Arguments that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

Logs = Annotated[
    list[Path],
    typer.Argument(metavar="FILE...", help="Logs, tables, workbooks, folders or a book; `-` is standard input."),
]
OutFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="The folder for the four result files.")]
ResultFormats = Annotated[
    list[str] | None,
    typer.Option("--format", metavar="csv|xlsx|parquet", help="Write the results in this form too. Repeatable."),
]
RULES_HELP = "trld, tariff, tariff-trld, status-quo, trld-no-da, status-quo-no-da, or a TOML file."
Rules = Annotated[str, typer.Option("--rules", metavar="RULEBOOK", help=RULES_HELP)]
RulesOrBooks = Annotated[
    str | None, typer.Option("--rules", metavar="RULEBOOK", help=f"{RULES_HELP} Default: a book's own, or trld.")
]
DayFirst = Annotated[
    bool | None, typer.Option("--day-first/--month-first", help="How to read 01/02/2025. Default: by the file.")
]
Ignore = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="A column or sheet to leave unread. May be repeated.")
]
