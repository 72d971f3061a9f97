"""Tables go through a broker as they go through replay."""

from backoffice.importing.inputs import Options, read_inputs
from tests.support.command_line import run
from tests.support.logs import DAY, close, worked_example, write_log


def test_a_published_folder_exports_the_spreadsheet_that_replay_writes(pipeline, trueup, tmp_path):
    folder = tmp_path / "in"
    run("import", "--template", folder / "units.xlsx")
    (folder / "more.csv").write_text("Unit,Date,HE,RT MW\nA,2025-06-13,1,lots\n")
    pipeline.worker()
    published = trueup("publish", folder, *pipeline.options)
    assert published.returncode == 1
    assert "more.csv, line 2: column RT MW: must be a number" in published.stderr
    exported = trueup("export", *pipeline.options, "--out", tmp_path / "streamed", "--wait", 180, "--format", "csv")
    assert exported.returncode == 1, exported.stderr
    run("replay", folder, "--out", tmp_path / "replayed", "--format", "csv")
    streamed, replayed = ((tmp_path / each / "daily.csv").read_text() for each in ("streamed", "replayed"))
    assert streamed == replayed
    assert ",final," in streamed


def test_a_bad_row_holds_its_day_until_the_mended_table_is_published(pipeline, trueup, tmp_path):
    table, log = tmp_path / "awards.csv", write_log(tmp_path / "log.jsonl", [worked_example(), close()])
    table.write_text(f"Unit,Date,HE,DA MW\nCT,{DAY},14,0\nCT,{DAY},15,O\n")
    pipeline.worker()
    assert trueup("publish", log, table, *pipeline.options).returncode == 1
    pipeline.events = [batch.lines for batch in read_inputs([log, table], Options(), bad_rows_as_lines=True)]
    held = pipeline.assert_equals_replay()
    assert (held.statuses(), held.postings) == (["incomplete"], [])
    (rejected,) = held.rejected
    assert {each["name"]: each["value"] for each in rejected["headers"]} == {"file": str(table), "line": "3"}
    assert (rejected["topic"], rejected["owner"], rejected["day"]) == (pipeline.topics.input("bad_row"), "CT", DAY)

    table.write_text(table.read_text().replace(",O", ",0"))
    assert trueup("publish", table, *pipeline.options).returncode == 0
    mended = pipeline.results()
    assert (mended.statuses(), mended.rejected[0]["stands"]) == (["final"], False)
