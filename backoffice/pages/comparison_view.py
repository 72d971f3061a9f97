"""Two sets of results side by side: who gains and who loses, over the days that are final in both."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Any

from backoffice.output.console import counted
from backoffice.pages.store import Store
from backoffice.replaying.comparison import Comparison
from backoffice.results.summary import dollars
from models.errors import TrueupError

# What an interval records of its inputs, which no rulebook alters.
_FACTS = ("meter_mw", "da_mw", "rt_lmp", "da_lmp")

UnitDay = tuple[str, date]


def comparison_view(stores: tuple[Store, Store], paths: tuple[Path, Path], month: str | None) -> dict[str, Any]:
    """The first is the baseline. With a `month`, only its operating days count."""
    sides = [_rules_by_day(store, month) for store in stores]
    comparison, other_facts = Comparison(_headings(sides, paths)), []
    rules_part = _first_days_of_other_rules(stores)
    for key in sorted(sides[0].keys() & sides[1].keys()):
        pair = [each for store in stores if (each := store.statement(*key))]
        comparison.add(pair)
        # A run carries what earlier days' rules made of it, such as its start-up cost.
        is_unexplained = key[1] < rules_part.get(key[0], date.max) and pair[0].lines != pair[1].lines
        if all(each.status == "final" for each in pair) and (is_unexplained or _facts_differ(stores, key)):
            other_facts.append(key)
    if not comparison.days:
        when = f" in {month}" if month else ""
        raise TrueupError(f"--compare {paths[1]}: no unit has a day{when} that is final both there and in {paths[0]}")
    one_sided = sorted(sides[0].keys() ^ sides[1].keys())
    comparison.days_left_out.update(resource for resource, _ in one_sided)
    troubles = list(_troubles(other_facts, one_sided))
    return {
        "headings": comparison.headings,
        "month": month,
        "verdict": comparison.verdict(),
        "cautions": [*troubles, *comparison.cautions()],
        "needs_attention": bool(troubles or comparison.incomplete),
        **_tables(comparison),
    }


def _rules_by_day(store: Store, month: str | None) -> dict[UnitDay, str]:
    return {
        (each.resource, each.day): each.rules for each in store.statements() if month in (None, f"{each.day:%Y-%m}")
    }


def _headings(sides: list[dict[UnitDay, str]], paths: tuple[Path, Path]) -> list[str]:
    names = [" and ".join(sorted(set(side.values()))) for side in sides]
    if names[0] != names[1]:
        return names
    places = [path.absolute().name for path in paths]
    places = places if places[0] != places[1] else ["first", "second"]
    return [f"{name} ({place})" for name, place in zip(names, places, strict=True)]


def _first_days_of_other_rules(stores: tuple[Store, Store]) -> dict[str, date]:
    """By unit, the first day that the two results settle by different parameters."""
    digests = {(each.resource, each.day): each.rules_digest for each in stores[0].statements()}
    first: dict[str, date] = {}
    for each in stores[1].statements():
        if digests.get((each.resource, each.day), each.rules_digest) != each.rules_digest:
            first[each.resource] = min(each.day, first.get(each.resource, date.max))
    return first


def _facts_differ(stores: tuple[Store, Store], key: UnitDay) -> bool:
    first, second = (store.interval_columns(*key) for store in stores)
    pairs = (pair for name in _FACTS for pair in zip(first[name], second[name], strict=True))
    return any(one != other and None not in (one, other) and Decimal(one) != Decimal(other) for one, other in pairs)


def _troubles(other_facts: list[UnitDay], one_sided: list[UnitDay]) -> Iterator[str]:
    def some(days: list[UnitDay]) -> str:
        return f"{counted(len(days), 'resource-day')}, such as {days[0][0]} {days[0][1]}"

    if other_facts:
        yield f"The change is not the rules' alone: the inputs differ on {some(other_facts)}."
    if one_sided:
        yield f"Left out, with a statement in only one of the results: {some(one_sided)}."


def _tables(comparison: Comparison) -> dict[str, Any]:
    """The rows of `trueup compare`, in its order: the biggest change first."""
    sections: Any = comparison.sheet().sections
    lines, units, fleet_lines, (total,) = sections
    changes = [change for *_, change, _, _ in units]
    biggest = max(map(abs, changes)) or 1

    def shown(row: Any) -> dict[str, Any]:
        _, resource, line, before, after, change, days, left_out = row
        amounts = [dollars(before), dollars(after), _signed(change)]
        return {"resource": resource, "line": line, "amounts": amounts, "days": days, "left_out": left_out}

    def side(amounts: list[Decimal]) -> dict[str, Any]:
        return {"units": len(amounts), "amount": dollars(abs(sum(amounts, Decimal(0))))}

    return {
        # A bar's length is in hundredths of the longest.
        "units": [
            shown(row) | {"bar": f"{100 * change / biggest:.2f}"} for row, change in zip(units, changes, strict=True)
        ],
        "lines": list(map(shown, fleet_lines)),
        "moved": [shown(row) for row in lines if row[5]],
        "total": shown(total),
        "gains": side([change for change in changes if change > 0]),
        "losses": side([change for change in changes if change < 0]),
    }


def _signed(change: Decimal) -> str:
    return f"+{dollars(change)}" if change > 0 else dollars(change)
