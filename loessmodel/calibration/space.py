"""Parameter ranges, and the unit cube in which they are searched and sampled."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from loessmodel.base.errors import InputError


@dataclass(frozen=True)
class Range:
    """With `log`, equal ratios take equal shares of the range."""

    name: str
    low: float
    high: float
    log: bool = False

    def __post_init__(self) -> None:
        span = f"the range of {self.name} is {self.low:g} to {self.high:g}"
        if not -math.inf < self.low < self.high < math.inf:
            raise InputError(span, remedy="Give two different finite numbers, the lower first.")
        if self.log and self.low <= 0:
            raise InputError(f"{span} and logarithmic", remedy="Start it above zero, or make it linear.")

    def clip(self, value: float) -> float:
        return float(min(max(value, self.low), self.high))

    def value(self, share: float) -> float:
        """The value that lies `share` of the way from `low` to `high`."""
        if self.log:
            return self.clip(self.low * (self.high / self.low) ** share)
        return self.clip(self.low + (self.high - self.low) * share)

    def share(self, value: float) -> float:
        """The inverse of `value`. What lies outside the range counts as its nearer end."""
        if self.log:
            return math.log(self.clip(value) / self.low) / math.log(self.high / self.low)
        return (self.clip(value) - self.low) / (self.high - self.low)


class Space:
    """One axis of the unit cube for each range."""

    def __init__(self, ranges: Sequence[Range]) -> None:
        self.ranges = tuple(ranges)
        self.names = [axis.name for axis in ranges]
        if not self.names:
            raise InputError("there is no parameter to vary", remedy="Choose at least one.")
        for name in self.names:
            if self.names.count(name) > 1:
                raise InputError(f"{name} has more than one range", remedy="Keep one.")

    def values(self, point: Iterable[float]) -> dict[str, float]:
        return {axis.name: axis.value(float(share)) for axis, share in zip(self.ranges, point, strict=True)}

    def point(self, values: Mapping[str, float]) -> np.ndarray:
        return np.array([axis.share(values[axis.name]) for axis in self.ranges])
