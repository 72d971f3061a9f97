"""Made-up bills, by unit and day, under rulebooks that calibrate is not shown."""

from collections import defaultdict
from decimal import Decimal

import trueup
from settlement.credits import LINES


def amounts_under(log, settings):
    hidden = log.with_name("hidden.toml")
    hidden.write_text(f'extends = "tariff"\n{settings}\n')
    amounts = defaultdict(Decimal)
    for statement in trueup.settle(log, rules=hidden).daily:
        for line, amount in statement.lines.items():
            item = min(LINES[line].items)
            amounts[str(statement.day), statement.resource, item] += -amount if item < "2" else amount
    return amounts


def write_bill(path, amounts):
    rows = [f"{day},{unit},{item},{amount}\n" for (day, unit, item), amount in amounts.items()]
    path.write_text("".join(["Date,Unit,Line Item,Amount\n", *rows]))
    return path
