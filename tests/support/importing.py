"""Importing a table in this process."""

import json
from dataclasses import dataclass, field
from pathlib import Path

from openpyxl import Workbook

from backoffice.importing.columns.options import Options
from backoffice.importing.to_log import import_files
from models.parsing import parse_event

TABLES = Path(__file__).parent / "tables"


@dataclass
class Imported:
    events: list = field(default_factory=list)
    problems: list = field(default_factory=list)
    notes: list = field(default_factory=list)

    def values(self, *names):
        """Of a file that had no problems."""
        assert self.problems == []
        return [tuple(event.get(name) for name in names) if names[1:] else event[names[0]] for event in self.events]

    def places(self):
        return [(problem.row, problem.column) for problem in self.problems]


def imported(folder, content, name="table.csv", **options):
    """`content` is text, bytes, or a workbook's rows by sheet."""
    path, out, result = folder / name, folder / "events.jsonl", Imported()
    if isinstance(content, dict):
        write_workbook(path, content)
    else:
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    out.unlink(missing_ok=True)
    import_files([path], out, Options(**options), result.problems.append, warn=result.notes.append)
    result.events = [json.loads(line) for line in out.read_bytes().splitlines()]
    return result


def write_workbook(path, sheets):
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)


def facts(events):
    """The same for two spellings of the same events."""
    return sorted(parse_event(event).model_dump_json() for event in events)
