"""Charging a market total to the participants, pro rata and to the cent."""

from collections.abc import Mapping
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import NamedTuple, get_args

from models.events import Product
from models.money import ARITHMETIC, CENT, ZERO, cents

_RESERVE_LINES = ("{}_reserve", "da_{}_reserve", "balancing_{}_reserve", "{}_reserve_opportunity")

# For each total, the participants' quantities whose sum it is shared by.
BASES: dict[str, tuple[str, ...]] = {
    "da_operating_reserve": ("da_load", "decrement_bids", "exports"),
    "balancing_operating_reserve": ("deviations",),
    "reserves": ("rt_load",),
    **{line.format(product): ("rt_load",) for product in get_args(Product) for line in _RESERVE_LINES},
}


class CannotAllocate(ValueError):
    """The message says why."""


class Charge(NamedTuple):
    participant: str
    basis_mwh: Decimal
    # Positive where the participant pays.
    amount: Decimal


def allocate(line: str, total: Decimal, participants: Mapping[str, Mapping[str, Decimal]]) -> list[Charge]:
    """A charge for each participant, by name. Their quantities are MWh, and not negative."""
    with localcontext(ARITHMETIC):
        if total != cents(total):
            raise CannotAllocate(f"{line}: {total} is not a whole number of cents")
        bases = {name: sum((own[each] for each in BASES[line]), ZERO) for name, own in sorted(participants.items())}
        if total and not any(bases.values()):
            raise CannotAllocate(
                f"{line}: there is nothing to allocate {total:,.2f} to, since no participant has any "
                + " or ".join(BASES[line])
            )
        shares = _largest_remainder(int(abs(total) / CENT), bases)
        return [Charge(name, bases[name], cents((shares[name] * CENT).copy_sign(total))) for name in bases]


def _largest_remainder(count: int, weights: Mapping[str, Decimal]) -> dict[str, int]:
    """Round every share down, then give one more to those that lost most. Names break ties, so order cannot."""
    if not count:
        return dict.fromkeys(weights, 0)
    whole = sum(map(Fraction, weights.values()))
    exact = {name: count * Fraction(weight) / whole for name, weight in weights.items()}
    shares = {name: int(share) for name, share in exact.items()}
    for name in sorted(exact, key=lambda name: (shares[name] - exact[name], name))[: count - sum(shares.values())]:
        shares[name] += 1
    return shares
