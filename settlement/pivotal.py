"""N5. The three pivotal supplier test.

An owner's index = (all supply - its own - the two largest of the other owners') / the relief needed.
It fails at 1 or below, and each of its units that raised its price offer is then mitigated.
"""

from collections import defaultdict
from collections.abc import Iterable
from decimal import Decimal, localcontext
from typing import NamedTuple

from models.money import ARITHMETIC, ZERO


class Supply(NamedTuple):
    resource: str
    owner: str
    effective_mw: Decimal
    raised_offer: bool


class OwnerResult(NamedTuple):
    owner: str
    supply_mw: Decimal
    # What is left without this owner and the two largest of the others.
    remaining_mw: Decimal
    supply_index: Decimal
    fails: bool
    mitigated: list[str]


def pivotal_test(supply: Iterable[Supply], relief_mw: Decimal) -> list[OwnerResult]:
    """For one constraint in one hour, the largest owner first. `relief_mw` is above 0."""
    units: defaultdict[str, list[Supply]] = defaultdict(list)
    for each in supply:
        units[each.owner].append(each)
    with localcontext(ARITHMETIC):
        sizes = {owner: sum((each.effective_mw for each in own), ZERO) for owner, own in units.items()}
        ranked, total = sorted(sizes, key=lambda owner: (-sizes[owner], owner)), sum(sizes.values(), ZERO)
        results = []
        for owner in ranked:
            others = [sizes[other] for other in ranked[:3] if other != owner][:2]
            remaining = total - sizes[owner] - sum(others, ZERO)
            fails = remaining <= relief_mw
            mitigated = sorted(each.resource for each in units[owner] if fails and each.raised_offer)
            results.append(OwnerResult(owner, sizes[owner], remaining, remaining / relief_mw, fails, mitigated))
    return results
