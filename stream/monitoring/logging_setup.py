"""A worker's log, as text or as JSON, on standard error."""

import json
import logging
from datetime import UTC, datetime

from models.calendar import utc_text
from models.text import one_line


class _Formatter(logging.Formatter):
    def __init__(self, as_json: bool, secret: str | None) -> None:
        super().__init__()
        self._as_json, self._secret = as_json, secret

    def format(self, record: logging.LogRecord) -> str:
        entry = {
            "time": utc_text(datetime.fromtimestamp(int(record.created), UTC)),
            "level": record.levelname.lower(),
            "logger": record.name,
            "message": self._without_secret(record.getMessage()),
        }
        if record.exc_info:
            entry["exception"] = self._without_secret(self.formatException(record.exc_info))
        if self._as_json:
            return json.dumps(entry)
        # Names come from events, and must not forge a line or steer a terminal.
        lines = [f"{entry['time']} {entry['level']:7} {entry['message']}"]
        if "exception" in entry:
            lines += [f"    {line}" for line in entry["exception"].split("\n")]
        return "\n".join(map(one_line, lines))

    def _without_secret(self, text: str) -> str:
        return text.replace(self._secret, "***") if self._secret else text


def set_up_logging(as_json: bool, verbose: bool, secret: str | None) -> None:
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(as_json, secret))
    # The libraries log every retry as an error; the worker says what matters itself.
    logging.basicConfig(handlers=[handler], level=logging.INFO if verbose else logging.CRITICAL + 1, force=True)
    logging.getLogger("aiokafka").setLevel(logging.INFO if verbose else logging.CRITICAL + 1)
    logging.getLogger("trueup").setLevel(logging.INFO)
    logging.captureWarnings(True)
