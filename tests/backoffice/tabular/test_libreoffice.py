"""One made-up workbook of formulas, errors and number formats, as LibreOffice calculated and saved it."""

from pathlib import Path

import pytest

from tests.support.importing import imported


@pytest.mark.parametrize(("kind", "padded"), [("xlsx", "007"), ("ods", "007"), ("xls", "7")])
def test_a_workbook_gives_the_values_that_were_saved(tmp_path, kind, padded):
    path = Path(__file__).with_name("libreoffice") / f"formulas.{kind}"
    result = imported(tmp_path, path.read_bytes(), path.name)
    assert result.places() == [(7, "RT MW"), (8, "RT MW")]
    *reads, offer = result.events
    assert [(each["resource"], each["start"], each["mw"]) for each in reads] == [
        ("CT 1", "2025-06-11T03:45:00Z", "3.33333333333333"),
        ("CT 1", "2025-06-11T03:50:00Z", "0"),
        ("CT 1", "2025-06-11T03:55:00Z", "1234.5"),
        (padded, "2025-06-10T04:00:00Z", "-5"),
        ("CT 4", "2025-06-10T04:00:00Z", "0.5"),
        ("CT 1", "2025-06-11T02:00:00Z", "50"),
        ("CT 1", "2025-06-11T03:00:00Z", "50"),
        ("CT 1", "2025-06-11T04:00:00Z", "0"),
    ]
    assert [each["self_scheduled"] for each in reads[-3:]] == [True, False, True]
    assert (offer["no_load"], offer["startup"]) == ("0", "4000")
