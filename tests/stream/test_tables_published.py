"""Tables go through a broker as they go through replay."""

from tests.support.command_line import run


def test_a_published_folder_exports_the_spreadsheet_that_replay_writes(pipeline, trueup, tmp_path):
    folder = tmp_path / "in"
    run("import", "--template", folder / "units.xlsx")
    (folder / "more.csv").write_text("Unit,Date,HE,RT MW\nA,2025-06-13,1,lots\n")
    pipeline.worker()
    published = trueup("publish", folder, *pipeline.options)
    assert published.returncode == 1
    assert "more.csv, line 2: column RT MW: must be a number" in published.stderr
    exported = trueup("export", *pipeline.options, "--out", tmp_path / "streamed", "--wait", 180, "--format", "csv")
    assert exported.returncode == 0, exported.stderr
    run("replay", folder, "--out", tmp_path / "replayed", "--format", "csv")
    streamed, replayed = ((tmp_path / each / "daily.csv").read_text() for each in ("streamed", "replayed"))
    assert streamed == replayed
    assert ",final," in streamed
