"""O2. From the checks' objections to a statement's findings: each once, with its id, and waived or not."""

from collections.abc import Iterable
from hashlib import sha256

import orjson

from models.calendar import day_text, start_of
from models.events import REFUSAL_PREFIX, Waiver
from models.fields import shown
from models.outputs import SEVERITIES, Finding
from settlement.checks import CHECKS
from settlement.checks.objection import Objection
from settlement.day import Day


def find(day: Day) -> list[Finding]:
    """The worst first, and those that are waived last."""
    objections = _without_overlaps([objection for check in CHECKS for objection in check(day)])
    by_id = {_id(day, objection): objection for objection in objections}
    waivers = {waiver.finding: waiver for waiver in day.facts.every(Waiver)}
    # A waiver of a refusal is for whichever days that holds, so on the others it is no mistake.
    unused = [each for name, each in waivers.items() if name not in by_id and not name.startswith(REFUSAL_PREFIX)]
    notes = {_id(day, note): note for note in (_unused(day, waiver) for waiver in unused)}
    findings = [
        _finding(name, objection, waivers.get(name) or waivers.get(objection.refusal or ""))
        for name, objection in (by_id | notes).items()
    ]
    return sorted(findings, key=lambda each: (each.waived, SEVERITIES.index(each.severity), each.start, each.id))


def _without_overlaps(objections: list[Objection]) -> Iterable[Objection]:
    """A run on an award with no log is seen by a rule and by a check. An award that was refused is also missing."""
    unlogged = {interval for each in objections if each.code == "output_without_log" for interval in each.span}
    refused_awards = {each.span for each in objections if each.refusal and each.event_type == "da_award"}
    for each in objections:
        if each.code == "award_without_log" and not unlogged.isdisjoint(each.span):
            continue
        if each.code != "missing_award_hour" or each.span not in refused_awards:
            yield each


def _id(day: Day, objection: Objection) -> str:
    code, span = objection.code, objection.span
    facts = [code, day.facts.resource, objection.event_type, span.start, span.stop, objection.content]
    digest = sha256(orjson.dumps(facts, option=orjson.OPT_SORT_KEYS)).hexdigest()
    return f"{day_text(day.facts.day)}-{code}-{digest[:10]}"


def _unused(day: Day, waiver: Waiver) -> Objection:
    return Objection(
        "unused_waiver",
        "note",
        day.intervals,
        "waiver",
        f"the waiver of {shown(waiver.finding)} matches no finding",
        "The finding has been mended, or its facts have changed and it has another id, or the id is mistyped. Void "
        "the waiver, or mend it.",
        waiver.finding,
        "O2",
    )


def _finding(name: str, objection: Objection, waiver: Waiver | None) -> Finding:
    if waiver:
        rest = f"Waived{f' by {waiver.by}' if waiver.by else ''}: {waiver.reason}"
    elif objection.severity == "note":
        rest = objection.advice
    else:
        rest = f"{objection.advice} To accept it as it is, waive {name}"
    return Finding(
        id=name,
        code=objection.code,
        severity=objection.severity,
        start=start_of(objection.span.start),
        end=start_of(objection.span.stop),
        text=f"{objection.saw.removesuffix('.')}. {rest}",
        waived=waiver is not None,
        waived_by=waiver.by if waiver else None,
        waived_reason=waiver.reason if waiver else None,
        rule=objection.rule,
        event_type=objection.event_type,
        refusal=objection.refusal,
    )
