"""Waivers in a table, or added to the list that `trueup check` writes."""

import pytest

from tests.support.importing import imported

ID = "2025-06-10-abc"
HEADER = ["resource", "day", "severity", "code", "finding", "text", "file", "row", "waived_by", "waived_reason"]
ROWS = [["CT1", "2025-06-10", "hold", "beyond_capacity", f"{ID}{n}", "High", "m.csv", "3", "A", "B"] for n in (1, 2, 3)]


def as_csv(rows):
    return "\n".join(map(",".join, rows))


@pytest.mark.parametrize(
    "header", ["resource,finding,reason,by", "Unit,Finding ID,Why,Waived By", "Unit Name,Finding,Reason,Approved by"]
)
def test_a_table_of_waivers(tmp_path, header):
    reason = "Checked. " * 50 + "Fine"
    result = imported(tmp_path, f"{header}\nCT1,{ID},{reason},Desk\nCT1,{ID}2,,Desk")
    assert result.events == [{"type": "waiver", "resource": "CT1", "finding": ID, "reason": reason, "by": "Desk"}]
    assert [problem.row for problem in result.problems] == [3]


@pytest.mark.parametrize("rows", [[HEADER], [HEADER, *ROWS], [[*HEADER, "Notes"], [*ROWS[0], "ask operations"]]])
@pytest.mark.parametrize("name", ["awards.csv", "check.xlsx"])
def test_a_list_of_findings_is_passed_over(tmp_path, rows, name):
    result = imported(tmp_path, as_csv(rows) if name.endswith("csv") else {"findings": rows}, name)
    assert (result.events, result.problems) == ([], [])
    assert "is passed over" in result.notes[0]


@pytest.mark.parametrize("name", ["check.csv", "check.xlsx"])
def test_only_the_findings_that_are_given_a_reason_are_waived(tmp_path, name):
    rows = [[*HEADER, "Reason", "By"], ROWS[0], [*ROWS[1], "A test run", "Desk"], [*ROWS[2], "", "Desk"]]
    result = imported(tmp_path, as_csv(rows) if name.endswith("csv") else {"findings": rows}, name)
    assert result.values("type", "finding", "reason", "by") == [("waiver", f"{ID}2", "A test run", "Desk")]
    assert result.notes == []


def test_only_a_refusals_waiver_may_lack_a_unit(tmp_path):
    result = imported(tmp_path, f"Unit,Finding ID,Reason\n,{ID},Fine\n,refusal-1,Fine\nCT1,refusal-2,Fine")
    assert [each["resource"] for each in result.events] == ["(no unit)", "CT1"]
    assert result.places() == [(2, "Unit")]
