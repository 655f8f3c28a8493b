"""Each measure's share of a joint effect (Shapley 1953)."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import combinations
from math import comb
from typing import TypeVar

Measure = TypeVar("Measure", bound=Hashable)


def subsets(measures: Sequence[Measure]) -> Iterator[frozenset[Measure]]:
    for size in range(len(measures) + 1):
        yield from map(frozenset, combinations(measures, size))


def shapley(
    measures: Sequence[Measure], outcome: Callable[[frozenset[Measure]], float]
) -> dict[Measure, float]:
    """What each measure adds, averaged over every order of adding them. The parts sum to the whole change."""
    count = len(measures)
    return {
        measure: sum(
            (outcome(others | {measure}) - outcome(others)) / (count * comb(count - 1, len(others)))
            for others in subsets([other for other in measures if other != measure])
        )
        for measure in measures
    }
