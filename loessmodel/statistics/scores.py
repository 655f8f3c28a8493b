"""How well a simulated series matches an observed one.

Each score takes two arrays of equal length with no gaps. It is NaN where it is undefined: for a
simulation that is not finite, or observations that do not vary.
"""

import numpy as np
from numpy.typing import ArrayLike


def _scorable(simulated: np.ndarray, observed: np.ndarray) -> bool:
    return observed.size > 1 and bool(np.isfinite(simulated).all()) and bool(np.ptp(observed) > 0)


def nse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Nash-Sutcliffe efficiency (Lu et al. 2023, Eq. 14)."""
    simulated, observed = np.asarray(simulated, float), np.asarray(observed, float)
    if not _scorable(simulated, observed):
        return np.nan
    return float(1 - np.mean((simulated - observed) ** 2) / observed.var())


def bounded_nse(simulated: ArrayLike, observed: ArrayLike) -> float:
    """NSE/(2 - NSE), which lies between -1 and 1, so that one bad event cannot rule a mean."""
    efficiency = nse(simulated, observed)
    return efficiency / (2 - efficiency)


def kge(simulated: ArrayLike, observed: ArrayLike) -> float:
    """Kling-Gupta efficiency (Gupta et al. 2009). A constant simulation counts as uncorrelated."""
    simulated, observed = np.asarray(simulated, float), np.asarray(observed, float)
    if not _scorable(simulated, observed) or observed.mean() == 0:
        return np.nan
    correlation = np.corrcoef(simulated, observed)[0, 1] if simulated.std() > 0 else 0.0
    parts = np.array([correlation, simulated.std() / observed.std(), simulated.mean() / observed.mean()])
    return float(1 - np.linalg.norm(parts - 1))
