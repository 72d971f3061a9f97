"""The short cut for plain rows writes what XlsxWriter does, byte for byte."""

import io
import random
import zipfile
from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

from backoffice.output.quick_rows import QuickRows
from backoffice.output.spreadsheets import Tab, write_xlsx
from models.calendar import EASTERN

AUTUMN = datetime(2025, 11, 2, 5, 30, tzinfo=UTC)
PLAIN = [None, "", "CT-1", "=1+1", "it's 02*", True, False, 0, 1, 10**20, date(2025, 6, 10), AUTUMN]
PLAIN += [(AUTUMN + timedelta(hours=hours)).astimezone(EASTERN) for hours in (0, 1)]
PLAIN += map(Decimal, ["1", "1.0", "1.00", "-0.00", "0.000001", "12345678901234567890.12"])
AWKWARD = [" a", "a ", "a&b", "<r>x</r>", '"', "a\nb", "_x0041_", "é", "\ud800", "x" * 40_000, 1.5]
AWKWARD += [date(1900, 2, 1), AUTUMN.replace(microsecond=5), Decimal("1E+3"), Decimal("1.5E-7")]


def parts(rows):
    file = io.BytesIO()
    write_xlsx(file, [Tab("one", list("abcd"), rows), Tab("two", ["a"], [[None], ["x"], [None]])], sheet_rows=400)
    with zipfile.ZipFile(file) as book:
        return {name: book.read(name) for name in book.namelist() if name != "docProps/core.xml"}  # has the time


def test_it_gives_the_same_workbook(monkeypatch):
    chance = random.Random(1)

    def cell():
        figure = Decimal(chance.randint(-(10**9), 10**9)).scaleb(-chance.randint(0, 6))
        time = AUTUMN + timedelta(seconds=chance.randrange(10**8))
        return chance.choice(AWKWARD if chance.random() < 0.05 else [*PLAIN, *[figure, time] * 4])

    rows = [[cell() for _ in range(chance.choice([4] * 20 + [0, 3, 5]))] for _ in range(1000)]
    taken, write = [], QuickRows.write
    monkeypatch.setattr(QuickRows, "write", lambda *row: taken.append(write(*row)) or taken[-1])
    quick = parts(rows)
    assert 500 < sum(taken) < 900
    monkeypatch.setattr(QuickRows, "write", lambda *row: False)
    assert quick == parts(rows)
