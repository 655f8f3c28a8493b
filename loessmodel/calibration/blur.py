"""Series blurred in time, for a descent whose floods come early or late.

A sharp flood front is linear in the parameters only while it moves by less than its own width. Blurred by
about the time that it is off, it is linear all the way.
"""

from collections.abc import Sequence
from typing import Self

import numpy as np

_MOST_LAG = 1 / 8  # of a record


def _lag(simulated: np.ndarray, observed: np.ndarray) -> int:
    """By how many values the two are apart where they are most alike."""
    from scipy.signal import correlate, correlation_lags

    lags = np.abs(correlation_lags(simulated.size, observed.size))
    likeness = correlate(simulated - simulated.min(), observed - observed.min(), method="fft")
    is_near = lags <= _MOST_LAG * observed.size
    return int(lags[is_near][likeness[is_near].argmax()]) if likeness.max() > 0 else 0


class Blur:
    def __init__(self, observed: Sequence[np.ndarray], widths: Sequence[int]) -> None:
        self._ends, self._widths = np.cumsum([each.size for each in observed])[:-1], widths
        self.observed = np.split(self(np.concatenate(observed)), self._ends)

    @classmethod
    def to_match(cls, observed: Sequence[np.ndarray], series: np.ndarray) -> Self | None:
        """None if no record is out of step with its part of the series."""
        parts = np.split(series, np.cumsum([each.size for each in observed])[:-1])
        widths = list(map(_lag, parts, observed))
        return cls(observed, widths) if any(widths) else None

    def __call__(self, series: np.ndarray) -> np.ndarray:
        """Along the last axis, each record on its own."""
        from scipy.ndimage import gaussian_filter1d

        parts = zip(np.split(series, self._ends, axis=-1), self._widths, strict=True)
        return np.concatenate(
            [gaussian_filter1d(part, width) if width else part for part, width in parts], -1
        )
