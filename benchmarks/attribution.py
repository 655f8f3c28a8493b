"""Attribution on synthetic records: the shares, the year of the break, and the intervals."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd

import loessmodel
from loessmodel.attribution import budyko_runoff, decompose
from loessmodel.attribution.breaks import find_break
from loessmodel.attribution.shares import budyko_shares, resample
from loessmodel.base.messages import silence

basin = runpy.run_path(str(Path(__file__).parents[1] / "tests/attribution/conftest.py"))["_synthetic_basin"]
CHANGES = [
    {"rain": 0.85, "demand": 1.05},
    {"land": 2.5},
    {"loess": True, "rain": 0.85},
    {"loess": True, "land": 1.3},
]


def years_of(random: np.random.Generator, count: int, rain_mm: float, n: float) -> pd.DataFrame:
    rain, pet = random.normal(rain_mm, 80, count), random.normal(1000, 40, count)
    runoff = budyko_runoff(rain, pet, n) * random.lognormal(0, 0.15, count)
    return pd.DataFrame({"precipitation_mm": rain, "pet_mm": pet, "runoff_mm": runoff})


def print_intervals(random: np.random.Generator) -> None:
    periods = (600, 2.0), (550, 2.5)
    truth = decompose(*(tuple(years_of(random, 10**6, *period).mean()) for period in periods)).catchment
    held = []
    for seed in range(200):
        drawn = resample(*(years_of(random, 30, *period) for period in periods), seed)
        row = budyko_shares(*drawn, [], [0.5])[0]
        held.append(row["catchment_mm_low"] <= truth <= row["catchment_mm_high"])
    print(f"The 95% interval of the catchment's part holds the truth in {np.mean(held):.0%}")


def print_breaks(random: np.random.Generator) -> None:
    found = []
    for last in (13, 20) * 150:
        years = pd.DataFrame({"precipitation_mm": 1.0, "runoff_mm": random.normal(size=40)}, range(1, 41))
        years.loc[:last, "runoff_mm"] += 2
        with silence():
            search = find_break(years, None)
        found.append(
            np.array([search.mann_kendall_year, search.tests.pettitt_year[0], search.year], float) - last
        )
    print("Mean miss in years (Mann-Kendall, Pettitt, ours):", np.nanmean(np.abs(found), axis=0).round(1))


def print_shares() -> None:
    for change in CHANGES:
        with silence():
            results = [
                loessmodel.attribute(basin(seed=seed, **change), break_year=1995) for seed in range(10)
            ]
        shares = pd.concat(result.shares for result in results).query("method == 'abcd' or weight == 0.5")
        shares["right"] = -shares["catchment_percent" if "land" in change else "climate_percent"]
        found = sum(result.summary["break"]["pettitt_p"] < 0.05 for result in results)
        disagree = sum(result.summary["methods_agree"] is False for result in results)
        print(f"\n{change}: Pettitt's test finds a break in {found}; the methods disagree in {disagree}")
        print(
            shares.groupby(["signature", "method"]).right.agg(["median", "min", "count"]).round(), flush=True
        )


if __name__ == "__main__":
    print_breaks(np.random.default_rng(0))
    print_intervals(np.random.default_rng(0))
    print_shares()
