"""The current outputs, in a temporary database, so that memory does not grow with the number of intervals."""

import sqlite3
from collections.abc import Iterator
from datetime import date, datetime
from typing import Any

import orjson

from models.calendar import interval_of, intervals_of
from models.outputs import DailyCredit, IntervalCredit, Posting, Rejected

INTERVAL_FIELDS = (
    *("status", "meter_mw", "trld_mw", "basepoint_mw", "da_mw", "rt_lmp", "da_lmp", "tracked", "eligible", "reason"),
    *("segment", "log", "instruction", "step1_cost", "step1_revenue", "step2_cost", "step2_revenue"),
    "estimated",
)

Output = DailyCredit | IntervalCredit | Posting | Rejected


class Store:
    def __init__(self) -> None:
        # With no name, SQLite keeps the database in a temporary file that goes when the process does.
        self._db = sqlite3.connect("")
        self._db.executescript(
            """
            PRAGMA cache_size = -8192; PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF;
            CREATE TABLE statements (resource TEXT, day TEXT, json TEXT, PRIMARY KEY (resource, day));
            CREATE TABLE intervals (resource TEXT, start INT, json BLOB, PRIMARY KEY (resource, start)) WITHOUT ROWID;
            CREATE TABLE postings (resource TEXT, day TEXT, id TEXT, json TEXT, PRIMARY KEY (resource, day, id));
            CREATE TABLE refusals (place TEXT, reason TEXT, stands INT, UNIQUE (place, reason));
            """
        )

    def keep(self, output: Output) -> None:
        """A credit takes the place of an earlier one, and a repeated posting or refusal is kept once."""
        row: tuple[object, ...]
        if isinstance(output, IntervalCredit):
            values = orjson.dumps([getattr(output, name) for name in INTERVAL_FIELDS], default="{:f}".format)
            table, row = "intervals", (output.resource, interval_of(output.start), values)
        elif isinstance(output, DailyCredit):
            table, row = "statements", (output.resource, output.day.isoformat(), output.model_dump_json())
        elif isinstance(output, Posting):
            table = "postings"
            row = output.resource, output.day.isoformat(), output.posting_id, output.model_dump_json()
        else:
            reason = f"{output.reason} (since mended or waived)" if output.stands is False else output.reason
            table, row = "refusals", (output.place(), reason, output.stands is not False)
        self._db.execute(f"REPLACE INTO {table} VALUES ({', '.join('?' * len(row))})", row)

    def withdraw_statement(self, resource: str, day: date) -> None:
        self._db.execute("DELETE FROM statements WHERE resource = ? AND day = ?", (resource, day.isoformat()))

    def withdraw_interval(self, resource: str, start: datetime) -> None:
        self._db.execute("DELETE FROM intervals WHERE resource = ? AND start = ?", (resource, interval_of(start)))

    def statements(self) -> Iterator[DailyCredit]:
        for (json,) in self._db.execute("SELECT json FROM statements ORDER BY resource, day"):
            yield DailyCredit.model_validate_json(json)

    def statement(self, resource: str, day: date) -> DailyCredit | None:
        query = "SELECT json FROM statements WHERE resource = ? AND day = ?"
        row = self._db.execute(query, (resource, day.isoformat())).fetchone()
        return DailyCredit.model_validate_json(row[0]) if row else None

    def interval_columns(self, resource: str, day: date) -> dict[str, tuple[Any, ...]]:
        """Each field's value in every interval of the day, with None where there is no record."""
        span = intervals_of(day.toordinal())
        query = "SELECT start, json FROM intervals WHERE resource = ? AND start >= ? AND start < ?"
        found = dict(self._db.execute(query, (resource, span.start, span.stop)).fetchall())
        rows = (orjson.loads(found[start]) if start in found else [None] * len(INTERVAL_FIELDS) for start in span)
        return dict(zip(INTERVAL_FIELDS, zip(*rows, strict=True), strict=True))

    def postings(self, resource: str, day: date) -> list[Posting]:
        rows = self._db.execute("SELECT json FROM postings WHERE resource = ? AND day = ?", (resource, day.isoformat()))
        return [Posting.model_validate_json(json) for (json,) in rows]

    def refusals(self, limit: int) -> tuple[int, list[tuple[str, str]]]:
        """How many there are, and the place and reason of the first few."""
        (count,) = self._db.execute("SELECT count(*) FROM refusals").fetchone()
        return count, self._db.execute("SELECT place, reason FROM refusals ORDER BY rowid LIMIT ?", (limit,)).fetchall()

    def latest_refusals(self, limit: int) -> list[tuple[str, str]]:
        return self._db.execute("SELECT place, reason FROM refusals ORDER BY rowid DESC LIMIT ?", (limit,)).fetchall()

    def standing_refusals(self) -> int:
        """How many are neither mended nor waived."""
        return int(self._db.execute("SELECT count(*) FROM refusals WHERE stands").fetchone()[0])

    def close(self) -> None:
        self._db.close()
