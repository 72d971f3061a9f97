"""Runs one target under Atheris: TARGET FOLDER SECONDS. The folder keeps its corpus, and any input that fails."""

import sys
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["backoffice", "models", "settlement"]):
    from tests.fuzzing.targets import HANG_SECONDS, SEEDS, TARGETS

name, folder, seconds = sys.argv[1:]
corpus = Path(folder) / name
corpus.mkdir(parents=True, exist_ok=True)
for number, seed in enumerate(SEEDS[TARGETS[name]]):
    (corpus / f"seed-{number}").write_text(seed)
flags = [f"-max_total_time={seconds}", f"-timeout={HANG_SECONDS}", f"-artifact_prefix={corpus}-", "-max_len=8192"]
atheris.Setup([sys.argv[0], str(corpus), *flags], TARGETS[name])
atheris.Fuzz()
