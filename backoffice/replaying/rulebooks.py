"""Finding a rulebook by its name or its file."""

from importlib.resources import files
from pathlib import Path

from backoffice.files.limits import MAX_DEPTH, PastLimit
from backoffice.files.toml import read_toml
from models.errors import TrueupError
from settlement.rulebook import BadRulebook, Rulebook, build_rulebook

BUILT_IN = ("trld", "status-quo", "trld-no-da", "status-quo-no-da", "tariff", "tariff-trld")
MAX_BYTES = 1024 * 1024


def load_rulebook(name_or_path: str) -> Rulebook:
    return _load(name_or_path, Path(), ())


def _load(name: str, folder: Path, extended_by: tuple[Path, ...]) -> Rulebook:
    """`extends` may name a file too, relative to the one that extends it."""
    built_in = name in BUILT_IN
    path = folder / name
    if built_in:
        raw = (files("settlement") / "rulebooks" / f"{name}.toml").read_bytes()
    elif path.resolve() in extended_by:
        raise TrueupError(f"{path}: extends: the rulebook extends itself")
    elif len(extended_by) >= MAX_DEPTH:
        raise PastLimit(str(path), "extends: too many rulebooks extend one another", MAX_DEPTH)
    elif path.exists() and not path.is_dir():
        with path.open("rb") as file:
            raw = file.read(MAX_BYTES + 1)
    else:
        place = f"{extended_by[-1]}: extends: " if extended_by else ""
        raise TrueupError(f"{place}{name!r} is neither a file nor a rulebook; the rulebooks are {', '.join(BUILT_IN)}")
    try:
        if len(raw) > MAX_BYTES:
            raise BadRulebook("is larger than the limit of 1 MiB")
        document = read_toml(raw, str(path))
        parent = document.get("extends")
        if not built_in and not isinstance(parent, str):
            raise BadRulebook(f"extends: is required, and names one of {', '.join(BUILT_IN)}")
        if not built_in and document.get("name") in BUILT_IN:
            raise BadRulebook(f"name: {document['name']} is taken by a built-in rulebook")
        base = _load(parent, path.parent, (*extended_by, path.resolve())) if parent is not None else None
        # A statement must not pass for one of a built-in rulebook's.
        return build_rulebook(name if built_in else path.name if path.stem in BUILT_IN else path.stem, document, base)
    except BadRulebook as error:
        raise TrueupError(f"{path}: {error}") from None
