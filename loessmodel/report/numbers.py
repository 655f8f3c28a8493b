"""Numbers as a reader wants them, in reports and in messages."""

import numpy as np

_PLAIN_RANGE = (1e-6, 1e12)  # beyond it, the zeros are too many to count


def plain(value: float, digits: int = 4) -> str:
    """So many significant digits, and no exponent. The digits before the point all stay."""
    if not _PLAIN_RANGE[0] <= abs(value) < _PLAIN_RANGE[1]:
        return f"{value + 0.0:.{digits}g}"
    if abs(value) >= 10 ** (digits - 1):
        return f"{value:,.0f}"
    return np.format_float_positional(value, digits, unique=False, fractional=False, trim="-")


def p_equals(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {plain(p_value, 2)}"
