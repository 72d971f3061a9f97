"""What a reconciliation found, in words for a person and as a table for a program."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple

from backoffice.explaining.page import Page, usd
from backoffice.output.console import counted
from backoffice.output.tables import Row, Sheet
from backoffice.reconciling.hours import hour_rows, report_hours, summary_of_hours
from backoffice.reconciling.matching import Pair, Reconciliation
from backoffice.reconciling.periods import month_of
from backoffice.reconciling.rows import Bill
from backoffice.results.wording import Remark, cautions, obstacles
from models.money import ZERO, cents
from models.outputs import DailyCredit

ACCOUNT = "(account)"
SIGNS = "Amounts are paid to the generator, so a 1xxx charge has its sign turned. A positive gap is an underpayment."
UNCONFIRMED = "* marks a mapping to an item that is unconfirmed."

# Of what was not compared, and of holds and warnings.
_LISTED = 20
_PROPOSALS = ("trld", "trld-no-da", "tariff-trld", "status-quo-no-da")


class _NotCompared(NamedTuple):
    unit: str
    when: str
    billed: Decimal
    obstacle: str


class _LeftOut(NamedTuple):
    items: str
    lines: str
    ours: Decimal
    why: str


def kind(pair: Pair) -> str:
    return "ours_only" if not pair.rows else "difference" if pair.our_lines() else "bill_only"


def is_unconfirmed(pair: Pair) -> bool:
    return not pair.group.unconfirmed.isdisjoint(pair.lines.split("+"))


def warnings_of(statement: DailyCredit) -> list[Remark]:
    """Waived ones too. A note cannot mean wrong money, so it is left out."""
    return [each for each in cautions(statement) if not each.finding or each.finding.severity != "note"]


def _holds_of(statement: DailyCredit) -> list[Remark]:
    return [each for each in obstacles(statement) if each.finding]


def _remarks(pairs: Iterable[Pair], of: Callable[[DailyCredit], list[Remark]]) -> list[str]:
    """Each once, with its unit and day."""
    statements = {(each.resource, each.day): each for pair in pairs for each in pair.statements}
    texts = [f"{unit} {day}. {remark}" for (unit, day), each in statements.items() for remark in of(each)]
    more = [f"And {len(texts) - _LISTED:,} more: `trueup check` lists all."] if len(texts) > _LISTED else []
    return texts[:_LISTED] + more


def timing_of(pair: Pair) -> str:
    """What a month's close has to do with our amount."""
    by_month: defaultdict[str, Decimal] = defaultdict(Decimal)
    for posting in pair.postings:
        by_month[posting.billing_month or ""] += posting.amount
    early = by_month.pop("", ZERO)
    by_month.pop(str(pair.billed_in), None)
    apart = " and ".join(f"{usd(amount)} in {month}" for month, amount in sorted(by_month.items()))
    if not apart and (added := sum((each.amount for each in pair.since_close), ZERO)):
        same = " Without it the two agree, so the bill may be older than that correction." * (added == pair.gap)
        return f"Ours includes {usd(added)} that was posted after the month's close.{same}"
    if not pair.billed_in:
        latest = pair.ours + sum(by_month.values(), ZERO)
        further = f"We bill a further {apart}, which makes {usd(latest)}."
        same = " That is the bill's amount, so only the month of billing differs." * (latest == pair.theirs)
        return apart and f"Ours is as it stood at the month's close. {further}{same}"
    sentences = [
        f"An adjustment, billed in {pair.billed_in}.",
        apart and f"We also bill {apart}.",
        f"We adjusted it by {usd(early)} before any close of {pair.period}." if early else "",
        "" if pair.postings else "We have no correction to it since a period_close.",
    ]
    return " ".join(filter(None, sentences))


def as_sheet(found: Reconciliation, tolerance: Decimal, bill: Bill | None = None) -> Sheet:
    """What was not compared has no gap, so that the column can be summed."""
    rows: list[Row] = hour_rows(found.hours, tolerance) if found.hours else []
    for pair in found.differences(tolerance):
        mark = "unconfirmed mapping" if is_unconfirmed(pair) else ""
        note = _note(mark, [timing_of(pair), *_remarks([pair], warnings_of)])
        rows.append([kind(pair), *_place(pair), pair.ours, pair.theirs if pair.rows else None, pair.gap, note])
    unlisted = []
    for pair in found.not_compared:
        note = _note(pair.obstacle, [timing_of(pair), *_remarks([pair], _holds_of)])
        if pair.rows or pair.our_lines():
            rows.append(["not_compared", *_place(pair), None, pair.theirs if pair.rows else None, None, note])
        else:
            unlisted.append((pair.unit or ACCOUNT, str(pair.period), note))
    listed = {(unit, period) for finding, unit, period, *_ in rows if finding == "not_compared"}
    for unit, period, note in dict.fromkeys(unlisted):
        if (unit, period) not in listed:
            rows.append(["not_compared", unit, period, "", "", None, None, None, note])
    rows += [
        ["not_compared", ACCOUNT, "", each.items, each.lines, each.ours, None, None, each.why]
        for each in _left_out(found)
    ]
    rows += [
        ["not_modelled", row.unit or ACCOUNT, str(row.period), row.item, "", None, cents(row.paid), None, row.name]
        for row in found.not_modelled
    ]
    wrong = bill.wrong_totals if bill else ()
    rows += [["wrong_total", ACCOUNT, "", "", "", None, None, None, text] for text in wrong]
    columns = ["finding", "unit", "period", "items", "lines", "ours", "theirs", "gap", "note"]
    return Sheet(columns, [rows], kinds=dict.fromkeys(["ours", "theirs", "gap"], Decimal))


def _left_out(found: Reconciliation) -> list[_LeftOut]:
    """One for each group of items in which either side has an amount. Ours is that of our final days."""
    by_group = defaultdict(list)
    for pair in found.left_out:
        by_group[pair.group].append(pair)
    left_out = []
    for group, pairs in by_group.items():
        final = [replace(pair, statements=[e for e in pair.statements if e.status == "final"]) for pair in pairs]
        amounts = [each for pair in final for each in pair.our_lines().items()]
        if (listed := any(pair.rows for pair in pairs)) or amounts:
            lines = "+".join(sorted({line for line, _ in amounts} or group.lines))
            ours = cents(sum((amount for _, amount in amounts), ZERO))
            why = "not chosen by --items" if listed else "the bill does not list it"
            left_out.append(_LeftOut("+".join(sorted(group.items)), lines, ours, why))
    return sorted(left_out)


def rules_caution(name: str, two_step: bool) -> str:
    if name in _PROPOSALS or two_step:
        what = "is a proposal, and PJM does not bill by it"
    elif name == "status-quo":
        what = "is only a summary of today's rules"
    else:
        return ""
    return f"Warning: {name} {what}, so a difference may be ours. To check a bill, settle with --rules tariff."


def _note(first: str, remarks: list[str]) -> str:
    return " | ".join(filter(None, [first, *remarks]))


def _place(pair: Pair) -> list[str]:
    return [pair.unit or ACCOUNT, str(pair.period), pair.items, pair.lines]


def report_findings(found: Reconciliation, bill: Bill, tolerance: Decimal, page: Page) -> None:
    differences = found.differences(tolerance)
    warned: set[str] = set()
    for wanted, title in (("difference", "Differences"), ("ours_only", "Only ours"), ("bill_only", "Only on the bill")):
        if pairs := [pair for pair in differences if kind(pair) == wanted]:
            page.heading(title)
            report_pairs(pairs, page)
            warnings = [text for text in _remarks(pairs, warnings_of) if text not in warned]
            warned.update(warnings)
            page.points(warnings)
    if differences:
        page.say(SIGNS, UNCONFIRMED if any(map(is_unconfirmed, differences)) else "")
    if found.hours:
        report_hours(found.hours, tolerance, page)
    _report_not_compared(found, page)
    _report_not_modelled(found, page)
    report_summary(found, bill, tolerance, page)


def report_pairs(pairs: list[Pair], page: Page) -> None:
    """A pair's lines go on rows of their own, so that the figures fit in 80 columns."""
    rows: list[list[str | Decimal]] = []
    for pair in pairs:
        first, *others = pair.items.split("+") if pair.items else [pair.lines]
        item = first + ("+" if others else "") + ("*" if is_unconfirmed(pair) else "")
        theirs = pair.theirs if pair.rows else "none"
        rows.append([pair.unit or ACCOUNT, pair.when, item, pair.ours, theirs, pair.gap])
    page.table(["unit", "period", "item", ">ours", ">theirs", ">gap"], rows)
    page.points(dict.fromkeys(f"{pair.items} is {pair.lines}".replace("+", " + ") for pair in pairs if pair.items))
    timed = [(pair, text) for pair in pairs if (text := timing_of(pair))]
    page.points(f"{pair.unit or ACCOUNT} {pair.when}, {pair.items or pair.lines}: {text}" for pair, text in timed)


def _not_compared(found: Reconciliation) -> dict[tuple[str, str, str], Decimal]:
    billed: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
    for pair in found.not_compared:
        billed[pair.unit or ACCOUNT, pair.when, pair.obstacle] += pair.theirs
    return billed


def _report_not_compared(found: Reconciliation, page: Page) -> None:
    periods = defaultdict(list)
    for (unit, period, obstacle), billed in _not_compared(found).items():
        periods[unit, obstacle].append((period, billed))
    if not periods:
        return
    page.heading("Not compared")
    rows = []
    for (unit, obstacle), each in periods.items():
        first_period, _ = each[0]
        when = str(first_period) + (f" and {len(each) - 1:,} more" if len(each) > 1 else "")
        rows.append(_NotCompared(unit, when, sum((billed for _, billed in each), ZERO), obstacle))
    rows = sorted(rows, key=lambda row: -abs(row.billed))[:_LISTED]
    if found.hours:
        page.table(["unit", "period", "why"], [(row.unit, row.when, row.obstacle) for row in rows])
    else:
        page.table(["unit", "period", ">billed", "why"], rows)
    page.points(_remarks(found.not_compared, _holds_of))
    page.say(
        f"There are {len(periods) - _LISTED:,} more: --out lists all." if len(periods) > _LISTED else "",
        "None of these counts as a difference. `trueup explain` shows what a day lacks.",
        "If the units were idle on the other days, add --absent-days-are-zero."
        if any(pair.lacks_days for pair in found.not_compared)
        else "",
    )


def _report_not_modelled(found: Reconciliation, page: Page) -> None:
    sums: defaultdict[str, Decimal] = defaultdict(Decimal)
    for row in found.not_modelled:
        sums[row.item] += row.paid
    if sums:
        names = {row.item: row.name for row in found.not_modelled}
        page.heading("Items that trueup does not model")
        page.table(["item", ">paid to us", "name"], [[item, cents(sums[item]), names[item]] for item in sorted(sums)])


def report_summary(found: Reconciliation, bill: Bill, tolerance: Decimal, page: Page) -> None:
    differences = found.differences(tolerance)
    small = [pair.gap for pair in found.compared if 0 < abs(pair.gap) <= tolerance]
    net = sum((pair.gap for pair in differences), ZERO)
    warned = sum(any(map(warnings_of, pair.statements)) for pair in differences)
    if left_out := _left_out(found):
        page.heading("Items not compared")
        page.table(["item", ">ours", "why"], [[each.items or each.lines, each.ours, each.why] for each in left_out])
        page.say("These are not in the figures below. To compare them, give --items all.")
    if bill.wrong_totals:
        page.heading("Checks of the file that fail")
        page.points(bill.wrong_totals[:_LISTED])
        more = len(bill.wrong_totals) - _LISTED
        page.say(
            f"There are {more:,} more: --out lists all." if more > 0 else "",
            "The rows are compared as they stand. If the file was edited, download it again.",
        )
    compared = f"Compared {counted(len(found.compared), 'amount')}: {counted(len(differences), 'difference')}"
    page.say(
        summary_of_hours(found.hours, tolerance) if found.hours else f"{compared} above {usd(tolerance)}.",
        f"In all, the bill pays {usd(abs(net))} {'less' if net > 0 else 'more'} than we expect." if net else "",
        f"Our side has warnings for {counted(warned, 'difference')}." if warned else "",
        f"Within the tolerance: {counted(len(small), 'gap')}, netting to {usd(sum(small, ZERO))}." if small else "",
        f"Not compared: {counted(len(_not_compared(found)), 'period')}." if found.not_compared else "",
        f"Left out: {counted(found.outside, 'resource-day')} outside the bill's dates." if found.outside else "",
        "If the bill's dates stand for whole months, head their column Month."
        if found.outside and _could_be_monthly(bill)
        else "",
        "The bill's totals agree with its rows." if bill.is_whole and not bill.wrong_totals else "",
        f"Skipped {counted(bill.total_rows, 'total row')}." if bill.total_rows else "",
        f"Not read, so the bill may hold more than was compared: {'; '.join(bill.unread)}." if bill.unread else "",
    )
    if found.rules:
        page.say(
            f"Our side was settled under {' and '.join(found.rules)}.",
            *(rules_caution(name, two_step) for name, two_step in found.rules.items()),
        )


def _could_be_monthly(bill: Bill) -> bool:
    return not bill.span and all(
        first == last and first in month_of(first) for first, last in {row.period for row in bill.rows}
    )
