"""How runoff and sediment go together: their encounters, and the time scales of their joint probability."""

import warnings
from itertools import product

import numpy as np
import pandas as pd

from loessmodel.base.messages import note
from loessmodel.frequency.fitting import SampleFit, stack
from loessmodel.frequency.return_periods import encounter_probabilities
from loessmodel.frequency.solvers import Array

CLASSES = ("low", "normal", "high")
_CUTS = np.array([0.25, 0.75])
_LONGEST_BRIDGE = 3  # missing values in a row
_FEWEST_TO_DECOMPOSE = 20


def encounters(fit: SampleFit) -> pd.DataFrame:
    """The nine pairings of low, normal and high, by the copula and by counting. Zero is always low."""
    cuts, members = [], []
    for variable, marginal in fit.marginals.items():
        values = fit.sample.events[variable].to_numpy()
        low, high = np.maximum(_CUTS, marginal.zero_probability)
        cuts.append((low, high))
        members.append(np.searchsorted(np.quantile(values, _CUTS), values))
        if low > _CUTS[0] and not fit.sample.is_period:
            note(f"{fit.sample.name}: the low class of {variable} is its zeros, {low:.0%} and not 25%.")
    return pd.DataFrame(list(product(CLASSES, repeat=2)), columns=["runoff", "sediment"]).assign(
        probability_percent=100 * encounter_probabilities(fit.model.copula, *cuts).ravel(),
        observed_percent=100 * np.bincount(3 * members[0] + members[1], minlength=9) / len(members[0]),
    )


def mean_period(mode: Array) -> float:
    """Twice the mean number of steps between crossings of zero."""
    before = np.flatnonzero(np.diff(mode > 0))
    crossings = before + mode[before] / (mode[before] - mode[before + 1])
    return float(2 * np.diff(crossings).mean()) if len(crossings) > 1 else np.nan


def decompose(fit: SampleFit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The empirical modes of the joint probability (Huang et al. 1998), and their mean periods.

    The method needs an unbroken series, so it takes the longest stretch with only short gaps.
    """
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*invalid escape sequence")  # in the library's docstrings
        from PyEMD import EMD

    sample, model = fit.sample, fit.model
    months = 12 if sample.noun == "years" else 1
    position = (12 * sample.events.start.dt.year + sample.events.start.dt.month).to_numpy() // months
    stretch = max(
        np.split(np.arange(len(position)), np.flatnonzero(np.diff(position) > _LONGEST_BRIDGE + 1) + 1),
        key=len,
    )
    if len(stretch) < _FEWEST_TO_DECOMPOSE:
        note(f"{sample.name}: no modes, for lack of {_FEWEST_TO_DECOMPOSE} {sample.noun} in a row.")
        return pd.DataFrame(), pd.DataFrame()
    events, position = sample.events.iloc[stretch], position[stretch]
    joint = model.copula.cdf(*model.probabilities(*(events[variable] for variable in sample.variables)))
    joint = np.interp(np.arange(position[0], position[-1] + 1), position, joint)
    times = pd.date_range(events.start.iloc[0], periods=len(joint), freq=f"{months}MS")
    if not len(joint) == len(stretch) == len(sample.events):
        note(
            f"{sample.name}: the modes cover {times[0]:%Y-%m} to {times[-1]:%Y-%m}, with the joint "
            f"probability interpolated in {len(joint) - len(stretch)} {sample.noun}."
        )
    sifter = EMD()
    with np.errstate(divide="ignore", invalid="ignore"):
        sifter.emd(joint)
    found, trend = sifter.get_imfs_and_residue()
    modes = {f"mode_{number}": mode for number, mode in enumerate(found, 1)}
    periods = {
        "mode": np.arange(1, len(found) + 1),
        "mean_period_months": [months * mean_period(mode) for mode in found],
        "variance_percent": 100 * found.var(axis=1) / (found.var(axis=1).sum() + trend.var()),
    }
    return pd.DataFrame({"time": times, "joint_probability": joint, "trend": trend, **modes}), pd.DataFrame(
        periods
    )


def coupling_tables(fits: dict[str, SampleFit]) -> dict[str, pd.DataFrame]:
    modes, mean_periods = zip(*map(decompose, fits.values()), strict=True)
    parts = {"encounters": map(encounters, fits.values()), "modes": modes, "mode_periods": mean_periods}
    return {name: stack("sample", dict(zip(fits, part, strict=True))) for name, part in parts.items()}
