"""The workbook to fill in."""

import io

import pytest
from openpyxl import load_workbook

from backoffice.importing.columns.find_table import find_event_table
from backoffice.importing.columns.mapping import Mapping
from backoffice.importing.template import template
from backoffice.tabular.formats import open_grids
from models.events import DECLARED
from tests.support.importing import imported


@pytest.fixture
def book():
    return load_workbook(io.BytesIO(template()))


def saved(book):
    book.save(content := io.BytesIO())
    return content.getvalue()


def fill(sheet, values):
    headings = [cell.value for cell in sheet[1]]
    for heading, value in values.items():
        sheet.cell(2, headings.index(heading) + 1).value = value


def test_every_field_of_every_type_has_a_column_that_is_read(tmp_path):
    (path := tmp_path / "units.xlsx").write_bytes(template())
    grids = {grid.sheet: grid for grid in open_grids(path)}
    for name, declared in DECLARED.items():
        for layout in find_event_table(grids[name], Mapping(), None).contents.all:
            read = {"type", *layout.columns, *layout.times, *layout.constants, *(["points"] if layout.curve else [])}
            assert (layout.type, declared.whole.model_fields.keys() - read) == (name, set())


def test_it_imports_with_no_problem_or_note_even_when_saved_again(tmp_path, book):
    first = imported(tmp_path, template(), "units.xlsx")
    assert (first.problems, first.notes) == ([], [])
    assert imported(tmp_path, saved(book), "units.xlsx") == first


def test_choices_and_flags_have_drop_down_lists(book):
    sheet = book["dispatch_log"]
    lists = {
        sheet.cell(1, cells.min_col).value: rule.formula1.strip('"')
        for rule in sheet.data_validations.dataValidation
        for cells in rule.sqref.ranges
    }
    assert lists.keys() == {"Kind", "Schedule", "Start State", "Already Online", "Assumed", "Void"}
    assert (lists["Start State"], lists["Already Online"]) == ("hot,intermediate,cold", "TRUE,FALSE")


def test_what_is_filled_in_is_read(tmp_path, book):
    costs = {"Startup Cost": None, "Hot Start Cost": 1, "Intermediate Start Cost": 2, "Cold Start Cost": 3}
    fill(book["offer"], costs)
    fill(book["da_award"], {"Start State": "cold", "Already Online": True})
    fill(book["waiver"], {"Unit Name": "EXAMPLE CT 1", "Finding ID": "2025-06-10-a", "Reason": "Seen"})
    result = imported(tmp_path, saved(book), "units.xlsx")
    first = {event["type"]: event for event in reversed(result.events)}
    assert (result.problems, result.notes) == ([], [])
    assert first["offer"]["startup"] == {"hot": "1", "intermediate": "2", "cold": "3"}
    assert (first["da_award"]["start_state"], first["da_award"]["already_online"]) == ("cold", True)
    assert first["waiver"]["reason"] == "Seen"
