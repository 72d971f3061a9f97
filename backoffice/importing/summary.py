"""The summary that ends an import."""

from collections.abc import Iterator
from difflib import get_close_matches

from backoffice.importing.tally import Kind, Span, Tally
from backoffice.output.console import counted
from models.calendar import day_of, day_text, eastern_text, start_of
from models.eastern import hour_ending
from models.events import DECLARED

_NOUNS = {"lmp": "price", "meter": "meter read", "telemetry": "telemetry value", "da_award": "day-ahead award"}
_MARKETS = {"da": "day-ahead", "rt": "real-time"}
_LENGTHS = {5: "five-minute", 60: "hourly"}
_OF_NO_UNIT = [name for name, declared in DECLARED.items() if declared.owner_field != "resource"]
_SHOWN = 5


def summary_lines(tally: Tally) -> Iterator[str]:
    for kind, span in tally.kinds():
        yield f"  {_describe(kind, span)}"
        if kind.type in ("lmp", "meter") and (gaps := span.gaps()):
            missing = counted(gaps.intervals, "hour" if kind.minutes == 60 else "interval")
            owners = counted(gaps.owners, "node" if kind.type == "lmp" else "unit")
            first = _time(kind, gaps.first_interval)
            yield f"    gaps: {missing} missing at {owners}, such as {gaps.first_owner} at {first}"
        elif kind.type in ("lmp", "meter"):
            yield "    no gaps"
    if tally.superseded_rows:
        yield f"  {counted(tally.superseded_rows, 'row')} that PJM has superseded"
    if tally.assumed_logs:
        yield f"  {counted(tally.assumed_logs, 'dispatch log')} assumed from awards"
    yield from _unknown_units(tally)
    if tally.problems:
        yield f"{counted(tally.problems, 'problem')}, listed above; everything else was kept."
    if tally.companion:
        yield f"What was refused is in {tally.companion}. Keep it beside the log: it holds those days until mended."


def _describe(kind: Kind, span: Span) -> str:
    length = "" if kind.market == "da" and kind.minutes == 60 else _LENGTHS.get(kind.minutes)
    parts = ["" if kind.verified else "unverified", _MARKETS.get(kind.market), length]
    text = counted(span.count, " ".join(filter(None, [*parts, _NOUNS.get(kind.type, kind.type.replace("_", " "))])))
    if kind.type == "lmp":
        text += f" at {counted(len(span.owners), 'node')}"
    elif kind.type not in (*_OF_NO_UNIT, "resource"):
        text += f" of {counted(len(span.owners), 'unit')}"
    if intervals := span.intervals():
        opening = "from" if _is_hourly(kind) else "beginning"
        text += f", {opening} {_time(kind, intervals[0])} to {_time(kind, intervals[-1])}"
    return text


def _is_hourly(kind: Kind) -> bool:
    return kind.minutes == 60 or kind.type in ("da_award", "mitigation")


def _time(kind: Kind, interval: int) -> str:
    if _is_hourly(kind):
        return f"{day_text(day_of(interval))} HE {hour_ending(interval)}"
    return eastern_text(start_of(interval))


def _unknown_units(tally: Tally) -> Iterator[str]:
    known = {owner for kind, span in tally.kinds() if kind.type == "resource" for owner in span.owners}
    named = {owner for kind, span in tally.kinds() if kind.type not in _OF_NO_UNIT for owner in span.owners}
    unknown = sorted(named - known)
    if unknown:
        listed = []
        by_case = {name.lower(): name for name in known}
        for name in unknown[:_SHOWN]:
            like = get_close_matches(name.lower(), by_case, n=1, cutoff=0.8)
            listed.append(f"{name!r} (is it {by_case[like[0]]!r}?)" if like else repr(name))
        more = f" and {len(unknown) - _SHOWN:,} more" if len(unknown) > _SHOWN else ""
        yield f"These files have no resource row for {', '.join(listed)}{more}. A unit needs one to be settled."
