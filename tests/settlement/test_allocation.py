"""Rule L5: a total is shared pro rata, by largest remainder."""

from decimal import Decimal

import pytest

from settlement.allocation import CannotAllocate, allocate


def shares(total, loads):
    participants = {f"P{number}": {"rt_load": Decimal(mwh)} for number, mwh in enumerate(loads)}
    return [str(charge.amount) for charge in allocate("reserves", Decimal(total), participants)]


@pytest.mark.parametrize(
    ("total", "loads", "expected"),
    [
        # 100 cents x 4/7, 2/7 and 1/7 are 57.14, 28.57 and 14.29: the spare cent goes to the second.
        ("1.00", [4, 2, 1], ["0.57", "0.29", "0.14"]),
        ("-1.00", [4, 2, 1], ["-0.57", "-0.29", "-0.14"]),
        ("0.02", [1, 1, 1], ["0.01", "0.01", "0.00"]),
        ("5.00", [0, 3], ["0.00", "5.00"]),
        ("0", [0, 0], ["0.00", "0.00"]),
    ],
)
def test_the_charges_sum_to_the_total(total, loads, expected):
    assert shares(total, loads) == expected


@pytest.mark.parametrize(("total", "loads"), [("0.005", [1, 1]), ("1.00", [0, 0])])
def test_a_part_of_a_cent_or_a_total_with_no_basis_is_refused(total, loads):
    with pytest.raises(CannotAllocate):
        shares(total, loads)
