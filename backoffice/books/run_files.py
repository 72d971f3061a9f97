"""The names and digests of a run's inputs."""

import hashlib
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from backoffice.books.runs import RunFile
from backoffice.files.lines import Lines, file_name
from backoffice.importing.columns.mapping import MAPPING_FILE
from backoffice.importing.discovery import HeldLog, Source
from backoffice.importing.folders import companion_of, files_in
from backoffice.tabular.grids import Grid


class RunFiles:
    """A pipe or a frame has no file to read twice, so its digest is that of the events that it gave."""

    def __init__(self, sources: Sequence[Source], mapping: Path | None) -> None:
        paths = [each for each in (*sources, mapping) if isinstance(each, Path)]
        found = [path for path in paths if str(path) != "-" and (path.is_file() or path.is_dir())]
        self.on_disk = {file_name(file): _digest(file) for path in found for file in _files_of(path)}
        others = [file_name(path) for path in paths if path not in found]
        others += [each.name for each in sources if isinstance(each, HeldLog | Grid)]
        self._of_events = {name: hashlib.sha256() for name in others}
        # Of those that have been read so far, the ones that are not tables.
        self.logs: set[str] = set()

    def watching(self, logs: Iterable[Lines]) -> Iterator[Lines]:
        for batch in logs:
            if digest := self._of_events.get(batch.file.partition(", sheet ")[0]):
                digest.update(b"".join(line + b"\n" for line in batch.lines))
            yield batch

    def digest_of(self, file: str) -> str | None:
        """That of a sheet is its workbook's, and that of an archive's member the archive's."""
        within = (each for each in self.all() if f"{file}/".startswith((f"{each.name}/", f"{each.name}, sheet ")))
        return next((each.sha256 for each in within), None)

    def all(self) -> list[RunFile]:
        digests = self.on_disk | {name: digest.hexdigest() for name, digest in self._of_events.items()}
        return list(map(RunFile._make, digests.items()))


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        return [*files_in(path, lambda _: None), *filter(Path.is_file, [path / MAPPING_FILE])]
    return [path, *filter(Path.is_file, [companion_of(path)])]


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
