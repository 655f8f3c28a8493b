"""The last stretch of a search by least squares, which needs few runs once it starts near the best point."""

from collections.abc import Callable

import numpy as np

from loessmodel.calibration.space import Space

ITERATIONS = 8
_NUDGE = 0.002  # of each range, for the finite differences
_OFF_THE_CORNER = 0.05  # of each range


def polish(
    residuals_of: Callable[[list[dict[str, float]]], list[np.ndarray]],
    space: Space,
    start: dict[str, float],
    iterations: int,
) -> tuple[dict[str, float], float]:
    """The best values and their sum of squares.

    An iteration costs at most one run more than there are values.
    """
    from scipy.optimize import least_squares

    known: dict[bytes, np.ndarray] = {}

    def residuals(point: np.ndarray) -> np.ndarray:
        if point.tobytes() not in known:
            known[point.tobytes()] = residuals_of([space.values(point)])[0]
        return known[point.tobytes()]

    def jacobian(point: np.ndarray) -> np.ndarray:
        nudges = np.where(point < 0.5, _NUDGE, -_NUDGE)
        nudged = residuals_of([space.values(moved) for moved in point + np.diag(nudges)])
        return (np.array(nudged) - residuals(point)).T / nudges

    first = space.point(start)
    if first.max() < _OFF_THE_CORNER:  # SciPy's first step is no longer than the way to the origin
        first[:] = _OFF_THE_CORNER
    found = least_squares(residuals, first, jacobian, bounds=(0, 1), x_scale=0.2, max_nfev=iterations)
    return space.values(found.x), 2 * float(found.cost)
