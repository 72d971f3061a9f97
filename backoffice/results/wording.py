"""Wording that `explain` and the pages share: a statement's notes in the reader's time, and the causes of a loss."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime

from models.outputs import DailyCredit, SegmentCredit

_UTC_TIME = re.compile(r"(?<!\w)20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z(?![^ ,;:)])")
_CAUSES = {
    "trip_in_segment": "tripping",
    "cheaper_offer_in_step1": "changing its offer",
    "own_offer_lowered_trld": "changing its offer",
}


def reworded(statement: DailyCredit, texts: Iterable[str], time: Callable[[datetime], str]) -> list[str]:
    """Some of a statement's `missing` or `warnings`, with their times as `time` formats them."""
    in_eastern = {finding.text for finding in statement.findings}
    return [text if text in in_eastern else with_times_as(text, time) for text in texts]


def with_times_as(text: str, time: Callable[[datetime], str]) -> str:
    """For what is stored only as text: a conflict's description, and the gaps and warnings of format 1."""

    def converted(found: re.Match[str]) -> str:
        try:
            return time(datetime.fromisoformat(found[0]))
        except ValueError:
            return found[0]

    return _UTC_TIME.sub(converted, text)


def cause_of_loss(segments: Iterable[SegmentCredit]) -> str:
    """The loss is not split among its causes, so each that may have a part is named. Format 1 rules none out."""
    codes = {code for segment in segments for code in (_CAUSES if segment.causes is None else segment.causes)}
    others = dict.fromkeys(words for code, words in _CAUSES.items() if code in codes)
    return f"Not following dispatch, or {', or '.join(others)}," if others else "Not following dispatch"
