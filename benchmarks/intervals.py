"""How often the 90% intervals of 50-year design values hold the truth, on synthetic samples.

Usage: intervals.py [RECORDS [CASE ...]]. Families are chosen by AIC, as they are by default.
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from loessmodel.base.messages import silence
from loessmodel.frequency import JointModel, Marginal, make_copula
from loessmodel.frequency.fitting import fit_sample
from loessmodel.frequency.options import FitOptions
from loessmodel.frequency.sample import Sample
from loessmodel.frequency.tables import design_values

YEARS, VARIABLES, GUMBEL = 50.0, ("first", "second"), make_copula("gumbel", 3)
FLOODS = [Marginal("gpa", 100, 100, -0.1), Marginal("gamma", 0, 10, 2)]
MAXIMA = [Marginal("gev", 100, 40, -0.15), Marginal("pearson3", 100, 60, 1.8)]
MONTHS = [Marginal("gamma", 0, 10, 2), Marginal("lognormal", 0, 10, 1)]
CASES = {  # the count of events, and the truth
    "floods": (160, JointModel(FLOODS, GUMBEL, 1 / 4)),
    "annual maxima": (40, JointModel(MAXIMA, GUMBEL, 1)),
    "months": (360, JointModel(MONTHS, make_copula("gaussian", 0.8), 1 / 12)),
}


def draw(noun: str, seed: int) -> Sample:
    count, truth = CASES[noun]
    u, blocks = truth.copula.draw(count, seed), None
    if noun == "months":  # wet and dry years explain 30% of the variance
        blocks, random = np.arange(count) // 12, np.random.default_rng(seed)
        by_year, by_month = random.multivariate_normal([0, 0], [[1, 0.8], [0.8, 1]], (2, count))
        u = ndtr(0.3**0.5 * by_year[blocks] + 0.7**0.5 * by_month).T
    events = pd.DataFrame({n: m.quantile(p) for n, m, p in zip(VARIABLES, truth.marginals, u, strict=True)})
    interval = truth.mean_interval_years
    return Sample(
        "trial", noun, events, VARIABLES, count * interval, interval, pd.Series(), "", blocks=blocks
    )


def held(noun: str, seed: int) -> dict[str, bool]:
    options, truth = FitOptions("", seed=seed), CASES[noun][1]
    fit = fit_sample(draw(noun, seed), replace(options, resamples=0))
    design = design_values(fit, np.array([YEARS]), options).set_index(["kind", "point", "variable"])
    true = {
        ("marginal", "alone"): truth.marginal_design(YEARS),
        ("kendall", "most_likely"): truth.most_likely_design("kendall", YEARS),
    }
    return {
        f"{key[0]} {name}": design.lower[*key, name] <= value <= design.upper[*key, name]
        for key, values in true.items()
        for name, value in zip(VARIABLES, values, strict=True)
    }


if __name__ == "__main__":
    records = int(sys.argv[1]) if sys.argv[1:] else 200
    for noun in sys.argv[2:] or CASES:
        with silence():
            trials = pd.DataFrame(held(noun, 1000 + 3 * number) for number in range(records))
        print(
            f"{noun}: " + ", ".join(f"{name} {share:.0%}" for name, share in trials.mean().items()),
            flush=True,
        )
