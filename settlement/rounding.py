"""A3. Rounding a sum whose terms came from divisions."""

from decimal import Decimal

from models.money import ARITHMETIC, from_hourly

# Far below a cent, and far above what a day's divisions lose in their last digits.
_NOISE = Decimal("1e-18")


def cents_from_hourly(total: Decimal) -> Decimal:
    """Thirds of a dollar can add up to a hair under an exact half cent, which must still round away from zero."""
    return from_hourly(total.quantize(_NOISE, context=ARITHMETIC))
