"""Level-pool routing through a culvert and over a spillway. Not part of the paper's model. SI units."""

import math

from loessmodel.base.compiled import equation
from loessmodel.processes.kinematic_wave import GRAVITY

WEIR_COEFFICIENT, ORIFICE_COEFFICIENT = 1.7, 0.6


@equation
def culvert_flow(water: float, pond_area: float, opening: float, step: float) -> float:
    """The volume that leaves in an implicit step: Q = 0.6 a sqrt(2 g h), with h the depth above the silt."""
    orifice = ORIFICE_COEFFICIENT * opening * math.sqrt(2 * GRAVITY) * step
    if orifice * water <= 0:
        return 0.0
    root = 2 * water / (orifice + math.sqrt(orifice**2 + 4 * pond_area * water))  # of the depth that is left
    return min(orifice * root, water)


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
