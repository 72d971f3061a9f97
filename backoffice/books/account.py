"""What `add` tells its user."""

from collections.abc import Iterator, Sequence
from decimal import Decimal

from backoffice.books.adding import Outcome
from backoffice.books.runs import Run
from backoffice.output.console import counted
from backoffice.output.tables import Row, Sheet
from backoffice.results.wording import HOW_TO_MEND, why_not_final
from models.eastern import exact_eastern_text
from models.outputs import Posting
from models.text import one_line

_SHOWN, _ADJUSTMENTS_SHOWN = 5, 20


def account(outcome: Outcome) -> str:
    counts, dry_run = outcome.counts, outcome.request.dry_run
    kinds = {
        "new": counts.new,
        "revised": counts.revised,
        "corrected": counts.replaced,
        "in conflict": counts.conflicts,
        "known already": counts.repeats,
        "out of date": counts.passed_over,
    }
    events = ", ".join(f"{count:,} {kind}" for kind, count in kinds.items() if count) or "none"
    run = f"A dry run of run {outcome.run}" if dry_run else f"Run {outcome.run}"
    lines = [f"{run}, under {one_line(outcome.rules)}, with {counted(len(outcome.files), 'file')}. Events: {events}."]
    if outcome.request.correct:
        lines.append(f"--correct {'would replace' if dry_run else 'replaced'} {counted(counts.replaced, 'fact')}.")
    changed = ", ".join(f"{count:,} {status}" for status, count in sorted(outcome.changed.items()))
    lines.append(f"Statements that are new or changed: {changed or 'none'}.")
    lines += _postings(outcome)
    lines += _months(outcome)
    if still_open := outcome.unfinished["open"]:
        lines.append(
            f"The book has {counted(still_open, 'open statement')}, not posted until a day_close. If these files are "
            "all there is, add --close-days."
        )
    if dry_run:
        lines.append("Nothing was written.")
    return "\n".join(lines)


def _months(outcome: Outcome) -> Iterator[str]:
    closed, reopened = ("Would close", "Would reopen") if outcome.request.dry_run else ("Closed", "Reopened")
    for month in sorted({*outcome.months, *outcome.request.close_months}):
        if month not in outcome.months:
            yield f"{month} was closed already."
        else:
            yield f"{closed if outcome.months[month] else reopened} {month}."


def _postings(outcome: Outcome) -> list[str]:
    if not outcome.postings:
        return ["Nothing to post."]
    parts = []
    for kind in ("original", "adjustment"):
        if amounts := [each.amount for each in outcome.postings if each.kind == kind]:
            parts.append(f"{counted(len(amounts), kind)} of {sum(amounts):,.2f}")
    lines = [f"{'Would post' if outcome.request.dry_run else 'Posted'} {' and '.join(parts)}, in dollars."]
    listed = [each for each in outcome.postings if outcome.request.dry_run or each.kind == "adjustment"]
    listed.sort(key=lambda each: -abs(each.amount))
    if listed:
        lines += ["", _sheet(listed if outcome.request.dry_run else listed[:_ADJUSTMENTS_SHOWN]).to_text()]
    if listed and not outcome.request.dry_run:
        lines.append("`trueup changes` on the book lists all that moved, and why.")
    return lines


def _sheet(postings: Sequence[Posting]) -> Sheet:
    rows: list[Row] = [
        [each.resource, str(each.day), each.line, each.amount, each.kind, each.billing_month] for each in postings
    ]
    unused = [] if any(each.billing_month for each in postings) else ["billing_month"]
    return Sheet(["resource", "day", "line", "amount", "kind", "billing_month"], [rows], unused, {"amount": Decimal})


def cautions(outcome: Outcome) -> list[str]:
    lines = []
    if passed_over := outcome.counts.passed_over:
        lines.append(
            f"Passed over {counted(passed_over, 'value')} for which the book has another, at a higher revision. The "
            f"first is at {outcome.first_passed_over}. To go back to such a value, give it a higher revision, or "
            "use --correct on a file with no revisions."
        )
    if outcome.outranked:
        lines.append(
            f"{counted(len(outcome.outranked), 'hourly or unverified value')} cannot take the place of the book's "
            f"five-minute or verified ones, which are still used. The first is at {outcome.outranked[0]}. To correct "
            "those, give five-minute or verified values."
        )
    if outcome.overruled:
        lines.append(
            f"--correct does not take {counted(len(outcome.overruled), 'new value')} with no revision, since this run "
            f"has a numbered one too. The first is at {outcome.overruled[0]}. If it is right, add that row alone, in "
            "a table with no revisions."
        )
    if outcome.request.correct and outcome.run > 1 and outcome.counts.new and not outcome.counts.replaced:
        lines.append(
            f"--correct found nothing to replace, and {counted(outcome.counts.new, 'new event')}. A correction needs "
            "the same unit, times, length and ID as the row that it replaces."
        )
    if gone_back := outcome.counts.gone_back:
        lines.append(
            f"--correct takes {counted(gone_back, 'fact')} back to an earlier value. If an old file was given by "
            "mistake, add the corrected one again, alone, with --correct."
        )
    if count := outcome.unfinished["incomplete"]:
        lines.append(f"The book has {counted(count, 'incomplete statement')}, not billed (`trueup check` lists all):")
        lines += [f"  {each.resource} {each.day}: {why_not_final(each)}" for each in outcome.incomplete]
    if standing := [each for each in outcome.rejected if each.stands]:
        lines.append(f"{counted(len(standing), 'event')} refused:")
        lines += [f"  {each.place()}: {each.reason}" for each in standing[:_SHOWN]]
        if unheld := outcome.holding_nothing:
            lines.append(
                f"No day is held for {unheld:,} of them, so days may be final without them. Add them again, mended, "
                "and waive any that `trueup check` still lists."
            )
        if kept := outcome.with_rivals:
            lines.append(
                f"For {kept:,} of them a valid value for the same fact is used, and no day is held. If one was meant "
                "to replace that value, mend it and add it with --correct; if not, take it out of its file."
            )
        if outcome.counts.conflicts:
            lines.append("To settle a conflict, add the file with the right value again, alone, with --correct.")
    holds = (each for statement in outcome.incomplete for each in statement.findings if not each.waived)
    if outcome.no_mends:
        lines.append(
            f"Left out {counted(len(outcome.no_mends), 'value')} that the book has had before, since only a new value "
            f"mends a refused row. The first is at {outcome.no_mends[0]}. If the old value is right, add it alone, "
            "with --accept-old."
        )
    elif outcome.run > 1 and any(each.refusal for each in holds):
        lines.append(HOW_TO_MEND)
    if dealt_with := [each for each in outcome.rejected if not each.stands]:
        number, first = counted(len(dealt_with), "event"), dealt_with[0].place()
        lines.append(f"{number} refused, and since mended or waived. The first is at {first}.")
    return lines


def runs_sheet(runs: Sequence[Run]) -> Sheet:
    """A row for each file of each run."""
    rows: list[Row] = [
        [run.number, exact_eastern_text(run.time), run.rules, " ".join(run.options), run.postings, *file]
        for run in runs
        for file in run.files or [(None, None)]
    ]
    return Sheet(["run", "time_ept", "rules", "options", "run_postings", "file", "sha256"], [rows])
