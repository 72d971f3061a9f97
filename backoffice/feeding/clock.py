"""The time and the pauses, in one place so that they can be replaced."""

import asyncio
import time

from models.calendar import INTERVAL_MINUTES, day_of, intervals_of

MINUTE, HOUR, DAY = 60, 3600, 86400
_INTERVAL = INTERVAL_MINUTES * MINUTE


class Clock:
    def now(self) -> float:
        """Seconds since 1970. It jumps when the machine's clock is set."""
        return time.time()

    def steady(self) -> float:
        """For measuring a wait."""
        return time.monotonic()

    async def sleep(self, seconds: float) -> None:
        await asyncio.sleep(seconds)


def day_at(moment: float) -> int:
    return day_of(int(moment // _INTERVAL))


def midnight(day: int) -> float:
    """When an operating day begins."""
    return intervals_of(day).start * _INTERVAL
