"""The log that an import replaces. Nothing in a log says who wrote it, so it is kept if the new one has less."""

import os
from collections.abc import Callable
from itertools import count
from pathlib import Path

from backoffice.files.drafts import Drafts
from backoffice.files.lines import content_of, split_lines
from backoffice.files.own_files import Kind, fingerprint, kind_of
from models.parsing import RefusedEvent
from settlement.book.fact import Fact
from settlement.book.storing import read_fact


def keep_if_it_has_more(out: Path, drafts: Drafts, is_imported: Callable[[Fact], bool]) -> Path | None:
    """Call it once the new log's draft is closed. Returns the copy, whose ending keeps it from being an input."""
    if kind_of(out) is not Kind.LOG or fingerprint(out) == fingerprint(drafts.draft_of(out)):
        return None
    if not _has_more(out, is_imported):
        return None
    copies = (out.with_name(f"{out.name}.{number}.bak") for number in count(1))
    copy = next(each for each in copies if not os.path.lexists(each))
    with out.open("rb") as earlier:
        drafts.open(copy, mode_of=out).writelines(earlier)
    return copy


def _has_more(log: Path, is_imported: Callable[[Fact], bool]) -> bool:
    lines = (line for batch in split_lines(str(log), content_of(log, lambda _: None)) for line in batch.lines)
    try:
        return not all(is_imported(read_fact(line, lambda _: None)) for line in lines if line.strip())
    except RefusedEvent:
        return True
