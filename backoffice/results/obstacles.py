"""What keeps a statement from being billed, in Eastern time."""

from backoffice.results.wording import with_times_as
from models.calendar import eastern_text
from models.outputs import DailyCredit


def obstacles(statement: DailyCredit) -> list[str]:
    """Its holds, and then its gaps. Format 1 has them only as text, in UTC."""
    found = [*(hold.text for hold in statement.holds), *(gap.text for gap in statement.gaps)]
    return found or [f"missing {with_times_as(text, eastern_text)}" for text in statement.missing]


def warnings_of(statement: DailyCredit) -> list[str]:
    """Those that are neither notes nor waived. Format 1 does not distinguish them."""
    if not statement.findings:
        return [with_times_as(text, eastern_text) for text in statement.warnings]
    return [each.text for each in statement.findings if each.severity == "warning" and not each.waived]


def first_of(texts: list[str]) -> str:
    return f"{texts[0]} (and {len(texts) - 1} more)" if len(texts) > 1 else texts[0]


def why_not_final(statement: DailyCredit) -> str:
    text = first_of(obstacles(statement))
    return f"held: {text}" if statement.holds else text
