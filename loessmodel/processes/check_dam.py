"""Level-pool routing over a broad-crested spillway. Not part of the paper's model. SI units."""

import math

from loessmodel.base.compiled import equation

WEIR_COEFFICIENT = 1.7


@equation
def spill(surcharge: float, pond_area: float, spillway_width: float, step: float) -> float:
    """The volume that spills in an implicit step, of `surcharge` m3 above the crest: Q = 1.7 b h^1.5."""
    if surcharge <= 0:
        return 0.0
    weir = WEIR_COEFFICIENT * spillway_width * step
    # Newton's method on area r^2 + weir r^3 = surcharge, r = sqrt(h), falls to the root from above.
    root = min(math.sqrt(surcharge / pond_area), (surcharge / weir) ** (1 / 3))
    for _ in range(6):
        root -= (root**2 * (pond_area + weir * root) - surcharge) / (root * (2 * pond_area + 3 * weir * root))
    return min(weir * root**3, surcharge)
