"""A month's statement, as the report shows it."""

from itertools import groupby
from typing import Any

from backoffice.results.month import EXCLUSION_TITLES, Item, MonthStatement, sum_of
from backoffice.results.summary import dollars


def month_view(statement: MonthStatement) -> dict[str, Any]:
    def billing_item(each: Item) -> tuple[bool, str, str]:
        return not each.item, each.item, each.name

    by_item = groupby(sorted([*statement.items, *statement.adjustments], key=billing_item), billing_item)
    return {
        "month": statement.month,
        "rules": statement.rules_note,
        "needs_attention": statement.needs_attention,
        "sums": _sums(statement.month, [*statement.items, *statement.adjustments]),
        "items": [(item, name, *_sums(statement.month, list(own))) for (_, item, name), own in by_item],
        "units": [
            {
                "resource": items[0].resource,
                "items": [(each.item, each.name, dollars(each.amount)) for each in items],
                "total": dollars(sum_of(items)),
            }
            for items in statement.by_resource()
        ],
        "adjustments": [
            (each.month, each.resource, each.item, each.name, dollars(each.amount)) for each in statement.adjustments
        ],
        "exclusions": [
            {
                "kind": kind,
                "title": EXCLUSION_TITLES[kind],
                "days": [(each.resource, each.day, each.note) for each in own],
            }
            for kind, own in groupby(statement.exclusions, lambda each: each.kind)
        ],
    }


def _sums(month: str, items: list[Item]) -> list[str]:
    """For the month's own days, for earlier months, and in all."""
    own, earlier = ([each for each in items if (each.month == month) is wanted] for wanted in (True, False))
    return [dollars(sum_of(part)) for part in (own, earlier, items)]
