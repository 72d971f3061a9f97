"""Decimal arithmetic, rounding and formatting for money and MW."""

from decimal import ROUND_HALF_EVEN, ROUND_HALF_UP, Context, Decimal

# Wide enough that sums and products of ordinary inputs are exact. A caller's own context must not change a result.
ARITHMETIC = Context(prec=38, rounding=ROUND_HALF_EVEN)

ZERO = Decimal(0)
TWELVE = Decimal(12)
CENT = Decimal("0.01")
KILOWATT = Decimal("0.001")

_WIDE = Context(prec=200)

# To a step, such as CENT. Twice as quick as a decimal's own `quantize` with a rounding.
round_half_up = Context(prec=ARITHMETIC.prec, rounding=ROUND_HALF_UP).quantize


def rounded(value: Decimal, step: Decimal) -> Decimal:
    """Round half away from zero, with no negative zero."""
    result = round_half_up(value, step)
    return result if result else result.copy_abs()


def cents(amount: Decimal) -> Decimal:
    return rounded(amount, CENT)


def from_hourly(total: Decimal, step: Decimal = CENT) -> Decimal:
    """Turn a sum of per-hour rates over five-minute intervals into a rounded amount: divide by 12 last."""
    return rounded(ARITHMETIC.divide(total, TWELVE), step)


def decimal_text(value: Decimal) -> str:
    """One form for each value: `20`, `20.0` and `2E+1` all give `20`."""
    return format(value.normalize(_WIDE), "f") if value else "0"
