"""Pages: JSON values under keys. The caller owns the store that they are loaded from and saved to."""

from collections.abc import Callable
from typing import Any

import orjson

from models.events import DECLARED

# What kind of page, whose it is (a resource, a node, a zone, or "" for the market), and which part (often a day).
PageKey = tuple[str, str, int | str]


class Pages:
    """Holds the pages in use, decoded, and knows which have changed."""

    def __init__(self, load: Callable[[bytes], bytes | None]) -> None:
        self._load = load
        self._held: dict[PageKey, Any] = {}
        self._changed: dict[PageKey, None] = {}
        # A day whose facts stay decoded from one save to the next, as it is settled again for each new read.
        self.open_day: int | None = None
        # Layers of changed pages, by the page's key and the layer's name: they can be added to with no more ado.
        self.changed_layers: dict[tuple[str, str, int | str, str], dict[str, Any]] = {}

    def get(self, key: PageKey) -> Any:
        """The page, or None. A caller that changes it must `put` it."""
        try:
            return self._held[key]
        except KeyError:
            stored = self._load(orjson.dumps(key))
            page = self._held[key] = orjson.loads(stored) if stored else None
            return page

    def peek(self, key: PageKey) -> Any:
        """As `get`, without holding the page: for reading through more pages than fit in memory."""
        held = key in self._held
        page = self.get(key)
        if not held:
            del self._held[key]
        return page

    def put(self, key: PageKey, page: Any) -> None:
        self._held[key] = page
        self._changed[key] = None

    def add_to(self, key: PageKey, member: int | str) -> bool:
        """Add to a page that is a list without repeats. Returns whether the member is new."""
        members = self.get(key) or []
        if member in members:
            return False
        members.append(member)
        self.put(key, members)
        return True

    def take_changes(self) -> list[tuple[bytes, bytes]]:
        """The changed pages, encoded, for the caller to save at once. Only `open_day` is held afterwards.

        Indexes come first, so that a save that is cut short leaves no fact that cannot be found.
        """
        keys = sorted(self._changed, key=lambda key: key[0] not in ("index", "users"))
        changes = [(orjson.dumps(key), orjson.dumps(self._held[key])) for key in keys]
        self._held, self._changed, self.changed_layers = self._facts_of_open_day(), {}, {}
        return changes

    def _facts_of_open_day(self) -> dict[PageKey, Any]:
        """With the pages that are known to be absent. Others may not be as they would be loaded, or are large."""
        if not (day := self.open_day):
            return {}
        return {key: page for key, page in self._held.items() if key[2] == day and (page is None or key[0] in DECLARED)}
