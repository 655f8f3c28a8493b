"""A quantity over the basin's cells."""

from dataclasses import dataclass
from typing import Self

import numpy as np


@dataclass(frozen=True)
class Field:
    """One number, or a number times a pattern. Calibration changes the number and keeps the pattern."""

    scale: float
    pattern: np.ndarray | None = None

    @classmethod
    def of(cls, values: np.ndarray | float) -> Self:
        values = np.asarray(values)
        if values.min() == values.max():
            return cls(float(values.flat[0]))
        return cls(1.0, values.astype(np.float32, copy=False))

    @property
    def values(self) -> np.ndarray | float:
        return self.scale if self.pattern is None else self.scale * self.pattern.astype(np.float64)

    @property
    def mean(self) -> float:
        return self.scale if self.pattern is None else self.scale * float(self.pattern.mean(dtype=np.float64))

    @property
    def least(self) -> float:
        return self.scale if self.pattern is None else self.scale * float(self.pattern.min())

    @property
    def largest(self) -> float:
        return self.scale if self.pattern is None else self.scale * float(self.pattern.max())

    def towards(self, other: Self, share: np.ndarray | float) -> Self:
        """This share of the way to the other field."""
        start, end = self.values, other.values
        return (
            self.of(np.where(share == 1, end, start + share * (end - start)))
            if np.any(start != end)
            else self
        )

    def at(self, cells: np.ndarray) -> Self:
        return self if self.pattern is None else type(self)(self.scale, self.pattern[cells])
