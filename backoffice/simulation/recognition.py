"""Telling a made-up log, which can be made again, from a user's own."""

import re
from pathlib import Path

from backoffice.files.own_files import Kind, kind_of
from backoffice.files.safe_output import Guard, check_log
from models.errors import TrueupError

_FIRST = re.compile(rb'\{"type":"resource","resource":"[A-Z]+-001",.*"pnode":"NODE-\d{3,}"')
_OTHER_NAME = re.compile(rb'"(resource|pnode)":(?!"[A-Z]+-\d{3,}")')


def check_replaceable(out: Path) -> None:
    check_log(out, Guard(), [Kind.LOG])
    if kind_of(out.resolve()) is Kind.LOG and not _is_made_up(out.resolve()):
        raise TrueupError(f"--out {out}: is already there, and is not a made-up log; name another, or remove it")


def _is_made_up(path: Path) -> bool:
    with path.open("rb") as file:
        return bool(_FIRST.match(file.readline())) and all(
            line.startswith(b'{"type":"') and not _OTHER_NAME.search(line) for line in file
        )
