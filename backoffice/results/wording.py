"""Wording that every view of the results shares: what a statement remarks on, and why a part is unpaid."""

import re
from collections.abc import Callable, Iterable
from datetime import datetime
from decimal import Decimal
from typing import NamedTuple

from models.calendar import eastern_text
from models.money import ZERO
from models.outputs import DailyCredit, Finding, SegmentCredit
from settlement.settle import MAX_NOTES

HOW_TO_MEND = (
    "If a refused row is for a value that the book has, add the mended row alone, with --correct; or with "
    "--accept-old, if the book's value is right."
)

DISPATCH = "not_following_dispatch"
NOT_SPLIT = "not_split"
# The parts of UnpaidParts, and the whole where format 1 has none.
CAUSES = {
    DISPATCH: "Not following dispatch",
    "raised_offer": "A raised offer",
    "trip": "A trip",
    NOT_SPLIT: "Causes that these older results do not split",
}

_UTC_TIME = re.compile(r"(?<!\w)20\d\d-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z(?![^ ,;:)])")


class Remark(NamedTuple):
    """A gap or a finding, in Eastern time."""

    # Empty for a gap, whose text says what it is.
    label: str
    text: str
    finding: Finding | None = None

    def __str__(self) -> str:
        return f"{self.label}: {self.text}" if self.label else self.text[:1].upper() + self.text[1:]


def is_held(statement: DailyCredit) -> bool:
    return statement.status == "incomplete" and bool(statement.holds)


def obstacles(statement: DailyCredit, with_missing: bool = True) -> list[Remark]:
    """What keeps the day from being billed: its holds, and then its gaps."""
    if _is_format_1(statement):
        missing = statement.missing if with_missing else ()
        return [Remark("", f"missing {with_times_as(text, eastern_text)}") for text in missing]
    found = [Remark("Hold", hold.text, hold) for hold in statement.holds]
    gaps = [gap for gap in statement.gaps if with_missing or gap.kind != "missing"]
    found += [Remark("", gap.text) for gap in gaps]
    if len(gaps) >= MAX_NOTES:
        found.append(Remark("", f"there may be more: a statement lists only {MAX_NOTES} gaps"))
    return found


def cautions(statement: DailyCredit) -> list[Remark]:
    """The findings that do not hold the day: warnings, notes, and then those that are waived."""
    if _is_format_1(statement):
        return [Remark("Warning", with_times_as(text, eastern_text)) for text in statement.warnings]
    return [
        Remark(f"Waived {each.severity}" if each.waived else each.severity.capitalize(), each.text, each)
        for each in statement.findings
        if not each.holds
    ]


def standing_warnings(statement: DailyCredit) -> list[str]:
    """Those that are neither notes nor waived. Format 1 does not distinguish them."""
    return [each.text for each in cautions(statement) if each.label == "Warning"]


def first_of(texts: list[str]) -> str:
    return f"{texts[0]} (and {len(texts) - 1} more)" if len(texts) > 1 else texts[0]


def why_not_final(statement: DailyCredit) -> str:
    text = first_of([each.text for each in obstacles(statement)])
    return f"held: {text}" if statement.holds else text


def _is_format_1(statement: DailyCredit) -> bool:
    """Or it has nothing to remark on."""
    return not (statement.findings or statement.gaps)


def with_times_as(text: str, time: Callable[[datetime], str]) -> str:
    """Format 1 stored its gaps and warnings only as text."""

    def converted(found: re.Match[str]) -> str:
        try:
            return time(datetime.fromisoformat(found[0]))
        except ValueError:
            return found[0]

    return _UTC_TIME.sub(converted, text)


def unpaid_by_cause(segments: Iterable[SegmentCredit]) -> dict[str, Decimal]:
    """Only the causes that cost something, in the order of CAUSES."""
    sums = dict.fromkeys(CAUSES, ZERO)
    for segment in segments:
        for cause, amount in segment.unpaid_parts or [(NOT_SPLIT, segment.unpaid)]:
            sums[cause] += amount
    return {cause: amount for cause, amount in sums.items() if amount}


def costs(segments: Iterable[SegmentCredit]) -> list[tuple[str, str]]:
    """Each cause in words, with its dollars."""
    return [(CAUSES[cause], f"{amount:,.2f}") for cause, amount in unpaid_by_cause(segments).items()]


def cause_of_loss(segments: Iterable[SegmentCredit]) -> str:
    return " and ".join(words for words, _ in costs(segments)).capitalize() or CAUSES[DISPATCH]
