"""What to say when the log has no statement for the resource or day that was asked for."""

from difflib import get_close_matches

from backoffice.explaining.records import Records
from models.calendar import day_text
from models.errors import TrueupError
from settlement.gaps import spans

_LISTED = 8


def not_found(records: Records, resource: str, day: int) -> TrueupError:
    if not records.resources:
        return TrueupError("the files hold no events for any resource")
    if resource not in records.resources:
        names, wanted = sorted(records.resources), resource.casefold()
        alike = get_close_matches(wanted, [name.casefold() for name in names], n=3)
        close = [name for each in alike for name in names if name.casefold() == each]
        close = close or [name for name in names if wanted in name.casefold()]
        hint = f"Did you mean {_listed(close, ' or ')}?" if close else f"They have {_listed(names, ', ')}."
        return TrueupError(f"--resource: the files have no {resource!r}. {hint}")
    stretches = sorted(spans(set(records.days(resource)) - {day}), key=lambda span: abs(span.start - day))
    texts = [" to ".join(dict.fromkeys(map(day_text, (span[0], span[-1])))) for span in stretches]
    hint = f"Try {_listed(texts, ', ')}." if texts else "It has none on any other day."
    return TrueupError(f"--day: {resource} has no meter read, award or dispatch log on {day_text(day)}. {hint}")


def _listed(texts: list[str], between: str) -> str:
    return between.join(texts[:_LISTED]) + (f" and {len(texts) - _LISTED:,} more" if len(texts) > _LISTED else "")
