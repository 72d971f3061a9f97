"""The mapping file: a user's own names for columns and units, and values that a table leaves unsaid."""

from dataclasses import dataclass, field, replace
from decimal import Decimal
from fnmatch import fnmatchcase
from pathlib import Path, PurePath

from backoffice.files.toml import read_toml
from backoffice.importing.columns.vocabulary import words
from backoffice.tabular.cells import Numeral
from models.errors import TrueupError
from models.fields import shown

MAPPING_FILE = "mapping.toml"

_MAX_BYTES = 1 << 20
_PARTS = ("columns", "values", "names")


@dataclass
class Mapping:
    # By the `words` of the user's heading.
    columns: dict[str, str] = field(default_factory=dict)
    values: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    files: dict[str, "Mapping"] = field(default_factory=dict)
    skip: bool = False

    def of(self, file: str, sheet: str) -> "Mapping":
        """What holds for one table."""
        merged, called = Mapping(), (PurePath(file).name.lower(), sheet.lower())
        own = [
            each for pattern, each in self.files.items() if any(fnmatchcase(n, pattern.lower()) for n in called if n)
        ]
        for mapping in (self, *own):
            merged.columns |= mapping.columns
            merged.values |= mapping.values
            merged.names |= mapping.names
            merged.skip |= mapping.skip
        return merged

    def headings(self, written: list[str]) -> tuple[list[str], list[str]]:
        """The headings under our names, followed by one for each of the values that they lack; and those values."""
        ours = [self.columns.get(words(heading), heading) for heading in written]
        present = set(map(words, ours))
        added = {name: value for name, value in self.values.items() if words(name) not in present}
        return [*ours, *added], list(added.values())


def load_mapping(path: Path) -> Mapping:
    if not path.is_file() or path.stat().st_size > _MAX_BYTES:
        raise TrueupError(f"{path}: a mapping must be a TOML file of at most 1 MiB")
    document = read_toml(path.read_bytes(), str(path))
    files = _section(f"{path}: files", document.pop("files", {}))
    mapping = _mapping(f"{path}: ", document)
    for pattern, parts in files.items():
        place = f"{path}: files.{shown(pattern)}"
        own = _section(place, parts)
        if not isinstance(skip := own.pop("skip", False), bool):
            raise TrueupError(f"{place}.skip: must be true or false, not {shown(skip)}")
        mapping.files[pattern] = replace(_mapping(f"{place}.", own), skip=skip)
    return mapping


def _mapping(place: str, document: dict[str, object]) -> Mapping:
    if unknown := [name for name in document if name not in _PARTS]:
        raise TrueupError(f"{place}{unknown[0]}: is unknown; a mapping has [columns], [values], [names] and [files]")
    columns, values, names = (
        {
            key: _cell(f"{place}{part}.{shown(key)}", value)
            for key, value in _section(place + part, document.get(part, {})).items()
        }
        for part in _PARTS
    )
    return Mapping({words(theirs): ours for theirs, ours in columns.items()}, values, names)


def _section(place: str, section: object) -> dict[str, object]:
    if not isinstance(section, dict):
        raise TrueupError(f"{place}: must be a section of its own, not {shown(section)}")
    return section


def _cell(place: str, value: object) -> str:
    if isinstance(value, dict | list):
        raise TrueupError(f"{place}: must be text or a number; put quotes round a name with a full stop in it")
    return Numeral(value) if type(value) in (int, Decimal) else str(value)
