import csv
import json
from decimal import Decimal

import pytest
from openpyxl import load_workbook

from backoffice.output.tables import Sheet, destination


def written(tmp_path, suffix, name):
    path = tmp_path / f"table.{suffix}"
    destination(None, path, []).write(Sheet(["name", "=amount"], [[[name, Decimal("-1234.50")]]]))
    return path.read_bytes().decode()


@pytest.mark.parametrize("name", ["=1+1", "+1", "-5", "@SUM(A1)", " =1", '=A1,"b"'])
def test_in_csv_a_name_stays_text_and_an_amount_a_number(name, tmp_path):
    text = written(tmp_path, "csv", name)
    assert list(csv.reader(text.splitlines(keepends=True))) == [["name", "'=amount"], [f"'{name}", "-1234.50"]]


@pytest.mark.parametrize("delimiter", ",;\t")
@pytest.mark.parametrize("name", ["A;=1+1;", "A\t=1+1\t", "\t=1", 'A;"=1', "A; @B", "A\r\n=2", "A,=1"])
def test_in_csv_no_locale_finds_a_formula_or_another_row(name, delimiter, tmp_path):
    path = tmp_path / "table.csv"
    destination(None, path, []).write(Sheet(["a", "b", "c"], [[[name, name, "end"]]]))
    _, row = csv.reader(path.read_text().splitlines(), delimiter=delimiter)
    assert not any(cell.lstrip(' "').startswith(("=", "@")) for cell in row)
    assert delimiter != "," or len(row) == 3


def test_a_name_with_semicolons_is_one_cell_where_they_part_the_cells(tmp_path):
    _, row = csv.reader(written(tmp_path, "csv", "A;=1+1;").splitlines(), delimiter=";")
    assert len(row) == 1


def test_in_xlsx_a_name_stays_text_and_an_amount_a_number(tmp_path):
    destination(None, tmp_path / "table.xlsx", []).write(Sheet(["name", "amount"], [[["=1+1", Decimal("-1234.50")]]]))
    cells = load_workbook(tmp_path / "table.xlsx").active[2]
    assert [(cell.value, cell.data_type) for cell in cells] == [("=1+1", "s"), (-1234.5, "n")]


def test_json_keeps_names_and_decimals_exactly(tmp_path):
    assert json.loads(written(tmp_path, "json", "=1+1")) == [{"name": "=1+1", "=amount": "-1234.50"}]


def test_a_csv_file_is_marked_as_utf_8_only_where_that_matters(tmp_path):
    assert written(tmp_path, "csv", "Café").startswith("\ufeffname")
    assert written(tmp_path, "csv", "Cafe").startswith("name")


def test_on_screen_nothing_is_obeyed_or_cut_short(tmp_path):
    row = written(tmp_path, "txt", "[red]\x1b[2J\n" + "x" * 150).splitlines()[-1]
    assert row.split() == [r"[red]\x1b[2J\n" + "x" * 150, "-1,234.50"]
