"""What a calibration found: in words, and as a rulebook."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from backoffice.calibrating.parameters import START, UNCERTAIN, as_toml, value_of
from backoffice.calibrating.search import Change, Fit
from backoffice.calibrating.trials import can_be_fitted
from backoffice.explaining.page import Cell, Page, usd
from backoffice.files.own_files import FITTED_MARK
from backoffice.output.console import counted
from backoffice.reconciling.findings import SIGNS, report_pairs
from backoffice.reconciling.matching import Pair, Reconciliation
from backoffice.reconciling.rows import Bill
from models.money import ZERO, cents

_LISTED = 20


@dataclass
class Calibration:
    fit: Fit
    bill: Bill
    before: Reconciliation
    after: Reconciliation
    held_out: Collection[date]
    tolerance: Decimal

    @property
    def unexplained(self) -> list[Pair]:
        return self.after.differences(self.tolerance)


def as_rulebook(fit: Fit) -> str:
    lines = [FITTED_MARK, f'extends = "{START}"']
    for change in fit.made:
        lines += ["", f"# {UNCERTAIN[change.name].rule}. It {_explains(change)}.", _setting(change.name, change.value)]
    return "\n".join(lines) + "\n"


def report(found: Calibration, page: Page) -> None:
    fit = found.fit
    page.heading("The gap between the bill and our amounts")
    page.table(["days", ">amounts", ">differ before", ">gap before", ">differ after", ">gap after"], _gaps(found))
    page.say(f"A gap is the sum of the differences, whichever way they go. Before is under {START}.")
    page.heading("Changes")
    page.points(f"{_from_and_to(each)}: {_explains(each)}." for each in fit.made)
    if not fit.made:
        page.say(f"None. No change to {START} helps both on the days fitted and on those held out.")
    if fit.refused:
        page.heading("Not changed, since the other days do not bear it out")
        page.points(
            f"{_from_and_to(each)}: would explain {usd(max(each.fitted.dollars, each.held_out.dollars))} on one half "
            "of the days. That may as well be an error in the bill."
            for each in fit.refused
        )
    if alike := list(_alike(fit)):
        page.heading("What this bill cannot tell apart")
        page.points(alike)
    page.heading("Left unexplained")
    if unexplained := found.unexplained:
        report_pairs(unexplained[:_LISTED], page)
        more = len(unexplained) - _LISTED
        page.say(SIGNS, f"There are {more:,} more: `trueup reconcile` lists all." if more > 0 else "")
    else:
        page.say(f"Nothing above {usd(found.tolerance)}.")
    if skipped := found.after.not_compared:
        unit, period, obstacle = skipped[0].unit or "the account", skipped[0].period, skipped[0].obstacle
        page.say(f"Not compared: {counted(len(skipped), 'amount')}, such as {unit} {period}: {obstacle}.")
    page.points(found.bill.wrong_totals[:_LISTED])
    if found.bill.unread:
        page.say(f"Not read, so the bill may hold more than was compared: {'; '.join(found.bill.unread)}.")


def _gaps(found: Calibration) -> Iterator[list[Cell]]:
    def kind(pair: Pair) -> str:
        if not can_be_fitted(pair):
            return "not used"
        return "held out" if pair.period.first in found.held_out else "fitted"

    for name in ("fitted", "held out", "not used", "all"):
        before, after = (
            [abs(pair.gap) for pair in each.compared if name in ("all", kind(pair))]
            for each in (found.before, found.after)
        )
        row: list[Cell] = [name, f"{max(len(before), len(after)):,}"]
        for gaps in (before, after):
            row += [f"{sum(gap > found.tolerance for gap in gaps):,}", cents(sum(gaps, ZERO))]
        if before or after:
            yield row


def _alike(fit: Fit) -> Iterator[str]:
    for name, rivals in fit.rivals.items():
        if rivals:
            others = " or ".join(_setting(*each) for each in rivals)
            yield f"{others} fits as well as {_setting(name, fit.changes[name])}, which was chosen."
    for name, values in fit.same_values.items():
        if values:
            kept = as_toml(value_of(name, fit.changes))
            yield f"{name} is {kept}, but {' or '.join(map(as_toml, values))} gives the same amounts."


def _setting(name: str, value: int) -> str:
    return f"{name} = {as_toml(value)}"


def _from_and_to(change: Change) -> str:
    old, new = as_toml(value_of(change.name, {})), as_toml(change.value)
    return f"{change.name} ({UNCERTAIN[change.name].rule}), from {old} to {new}"


def _explains(change: Change) -> str:
    fitted, held_out = change.fitted, change.held_out
    return (
        f"explains {usd(fitted.dollars + held_out.dollars)} and "
        f"{counted(fitted.explained + held_out.explained, 'amount')}, {held_out.explained:,} of them on days held out"
    )
