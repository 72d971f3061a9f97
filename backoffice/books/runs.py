"""A book's runs, and the rulebook that each was settled under."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path
from typing import NamedTuple

import orjson

from backoffice.files.book_file import BookFile, is_book, reading
from backoffice.replaying.rulebooks import load_rulebook
from models.calendar import utc_text
from models.errors import TrueupError
from settlement.rulebook import Rulebook, Rules

DEFAULT_RULES = "trld"


class RunFile(NamedTuple):
    name: str
    sha256: str


class Run(NamedTuple):
    number: int
    time: datetime
    rules: str
    # The flags that were given, such as `--correct`.
    options: tuple[str, ...]
    files: tuple[RunFile, ...]
    postings: int


def record_run(book: BookFile, number: int, rulebook: Rulebook, options: list[str], files: Iterable[RunFile]) -> None:
    """The parameters are kept whole, so that the book needs no rulebook file, and does not follow an edit to one."""
    periods = [(first_day, rules.model_dump(mode="json")) for first_day, rules in rulebook.periods]
    stored = orjson.dumps({"name": rulebook.name, "periods": periods})
    now = utc_text(datetime.now(UTC).replace(microsecond=0))
    book.db.execute("INSERT INTO runs VALUES (?, ?, ?, ?)", (number, now, stored, orjson.dumps(options)))
    book.db.executemany("REPLACE INTO files VALUES (?, ?, ?)", ((number, *each) for each in files))


def read_runs(book: BookFile) -> list[Run]:
    return [
        Run(
            number,
            datetime.fromisoformat(time),
            orjson.loads(rulebook)["name"],
            tuple(orjson.loads(options)),
            tuple(map(RunFile._make, book.db.execute("SELECT name, sha256 FROM files WHERE run = ?", (number,)))),
            book.value("SELECT count(*) FROM postings WHERE run = ?", number),
        )
        for number, time, rulebook, options in book.db.execute("SELECT * FROM runs ORDER BY run")
    ]


def was_ever_given(book: BookFile, flag: str) -> bool:
    return bool(book.value("SELECT 1 FROM runs WHERE instr(options, ?)", orjson.dumps(flag)))


def rulebook_of(book: BookFile, run: int | None = None) -> Rulebook:
    """That of the last run, unless another is named."""
    stored = orjson.loads(book.value("SELECT rulebook FROM runs WHERE run = ?", run or book.last_run))
    return Rulebook(stored["name"], tuple((day, Rules.model_validate(rules)) for day, rules in stored["periods"]))


def rules_name(rulebook: Rulebook) -> str:
    """It differs if the name or any parameter does."""
    return f"{rulebook.name} ({rulebook.digest})"


def books_among(sources: Iterable[object]) -> list[Path]:
    return [each for each in sources if isinstance(each, Path) and is_book(each)]


def rulebook_for(rules: str | None, sources: Iterable[object]) -> Rulebook:
    """The one that is named; otherwise that of a book among the inputs, or else the usual one."""
    if rules is not None:
        return load_rulebook(rules)
    found = {}
    for path in books_among(sources):
        with reading(path) as book:
            rulebook = rulebook_of(book)
        found[rules_name(rulebook)] = rulebook
    if len(found) > 1:
        raise TrueupError(f"--rules: is needed, since the books are kept under {' and '.join(found)}")
    return found.popitem()[1] if found else load_rulebook(DEFAULT_RULES)
