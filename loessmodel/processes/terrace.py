"""A terrace as a shallow pond behind a bund (Lu et al. 2023, Eq. 7). Volumes in m3.

Evaporation and seepage are the soil's equations applied to the pond; sediment settles by `settle_in_pond`.
"""

from loessmodel.base.compiled import equation


@equation
def terrace_storage(water: float, capacity: float, drain_per_step: float) -> float:
    """What the pond keeps of `water`: the drain takes its share (implicitly), and the rest overflows."""
    return min(water / (1 + drain_per_step), capacity)
