"""Work that is held up, since when and why. Lag cannot show it: a record may be read long before it is billed."""

import logging
import time
from typing import NamedTuple

log = logging.getLogger("trueup")

_REMIND_SECONDS = 60


class _Stall(NamedTuple):
    since: float
    why: str
    logged: float


class Stalls:
    def __init__(self) -> None:
        self._stalls: dict[str, _Stall] = {}

    def note(self, work: str, why: str, waited: float = 0) -> None:
        """Logged when it begins, when its cause changes, and each minute."""
        now = time.monotonic()
        before = self._stalls.get(work)
        if before and before.why == why and now - before.logged < _REMIND_SECONDS:
            return
        self._stalls[work] = _Stall(before.since if before else now - waited, why, now)
        log.warning("%s is stalled: %s; trying again", work, why)

    def end(self, work: str) -> None:
        if stall := self._stalls.pop(work, None):
            log.info("%s goes on, after %.0f s", work, time.monotonic() - stall.since)

    def drop(self, work: str) -> None:
        """The work is not this worker's any more."""
        self._stalls.pop(work, None)

    def seconds(self) -> float:
        return max((time.monotonic() - stall.since for stall in self._stalls.values()), default=0)

    def reason(self) -> str | None:
        """That of the oldest."""
        if not self._stalls:
            return None
        work = min(self._stalls, key=self._stalls.__getitem__)
        more = f" (and {len(self._stalls) - 1} more)" if len(self._stalls) > 1 else ""
        return f"{work} is stalled: {self._stalls[work].why}{more}"
