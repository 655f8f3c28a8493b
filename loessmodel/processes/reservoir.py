"""The linear reservoir, dS/dt = inflow - S/K, integrated exactly for steady inflow."""

from loessmodel.base.compiled import equation
from loessmodel.processes.arithmetic import TINY, exp


@equation
def retained_shares(duration: float, time_constant: float) -> tuple[float, float]:
    """The shares of the store, and of the step's inflow, that are still there when the step ends."""
    decay = exp(-duration / time_constant)
    return decay, min((1 - decay) * time_constant / duration, 1.0)


@equation
def reservoir(stored: float, inflow: float, of_store: float, of_inflow: float) -> tuple[float, float]:
    """The new store and the outflow, given `retained_shares`."""
    remaining = stored * of_store + inflow * of_inflow
    remaining = remaining if remaining > TINY else 0.0
    return remaining, max(stored + inflow - remaining, 0.0)
