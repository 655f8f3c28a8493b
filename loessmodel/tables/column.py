"""One column of a table, still as text."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from loessmodel.tables.decimals import BLANKS, is_number, tidy


@dataclass(frozen=True, eq=False)
class Column:
    number: int  # from 1, as in the file
    header: str  # empty if it has none
    unit: str  # from a row of units
    cells: np.ndarray
    repeats: tuple[int, ...] = ()  # its numbers in further panels

    @property
    def label(self) -> str:
        return self.header or str(self.number)

    @cached_property
    def distinct(self) -> tuple[np.ndarray, np.ndarray]:
        """Each row's index into the distinct texts, and those texts, so that each is parsed once."""
        return pd.factorize(self.cells)

    @cached_property
    def sample(self) -> list[str]:
        """The first distinct texts that are not blank."""
        return [text for text in map(tidy, self.distinct[1][:200]) if text.casefold() not in BLANKS]

    @property
    def has_numbers(self) -> bool:
        return any(map(is_number, self.sample))

    @property
    def is_empty(self) -> np.ndarray:
        """For each row, whether nothing at all is written."""
        codes, texts = self.distinct
        return np.array([not text.strip() for text in texts])[codes]
