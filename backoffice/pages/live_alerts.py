"""The dashboard's alerts. It shows the rest without them, since their topic may be absent or forbidden."""

import time
from decimal import Decimal
from typing import Any

from pydantic import ValidationError

from models.calendar import eastern_text
from models.outputs import Alert
from stream.broker.client import Kafka, Record
from stream.broker.trouble import NotAllowed
from stream.clients.outputs import OutputReader
from stream.wire.topics import Topics

_RAISED_SHOWN, _CLEARED_KEPT = 200, 20
_RETRY_SECONDS = 10


class LiveAlerts:
    """All that are raised, and the last few that were cleared."""

    def __init__(self, topics: Topics) -> None:
        self._topics = topics
        self._reader: OutputReader | None = None
        self._retry_at = 0.0
        self._raised: dict[str, Alert] = {}
        self._cleared: dict[str, Alert] = {}
        self._trouble = ""
        self.changes = 0

    async def catch_up(self, kafka: Kafka) -> None:
        if time.monotonic() < self._retry_at:
            return
        name = self._topics.alerts
        try:
            if self._reader is None or not await self._reader.same_topics():
                self._reader = OutputReader(kafka, self._topics, [name])
                self._forget(self._trouble)
            if not await self._reader.exists():
                self._reader = None
                return self._forget(f"Alerts are not shown: there is no topic {name}.")
            async for _, records in self._reader.new_records():
                for record in records:
                    self._take(record)
            self.changes += bool(self._trouble)
            self._trouble = ""
        except NotAllowed as refusal:
            self._reader, self._retry_at = None, time.monotonic() + _RETRY_SECONDS
            self._forget(f"Alerts are not shown: {refusal}.")

    def _forget(self, trouble: str) -> None:
        self.changes += bool(self._raised or self._cleared or trouble != self._trouble)
        self._raised, self._cleared, self._trouble = {}, {}, trouble

    def _take(self, record: Record) -> None:
        try:
            alert = Alert.model_validate_json(record.value or b"")
        except ValidationError:
            # A worker logs it.
            return
        self.changes += 1
        self._raised.pop(alert.alert_id, None)
        self._cleared.pop(alert.alert_id, None)
        (self._raised if alert.state == "raised" else self._cleared)[alert.alert_id] = alert
        if len(self._cleared) > _CLEARED_KEPT:
            del self._cleared[next(iter(self._cleared))]

    def view(self) -> dict[str, Any]:
        """The most money first, and then the latest."""
        raised = sorted(
            self._raised.values(),
            key=lambda each: (-(each.at_stake or Decimal(0)), -each.start.timestamp(), each.alert_id),
        )
        return {
            "trouble": self._trouble,
            "count": len(raised),
            "raised": [_row(each) for each in raised[:_RAISED_SHOWN]],
            "cleared": [_row(each) for each in reversed(self._cleared.values())],
        }


def _row(alert: Alert) -> dict[str, Any]:
    return {
        "resource": alert.resource,
        "day": alert.day.isoformat(),
        "code": alert.code,
        "since": eastern_text(alert.start),
        "at_stake": None if alert.at_stake is None else f"{alert.at_stake:,}",
        "text": alert.text,
    }
