"""`loessmodel frequency`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import loessmodel
from loessmodel.base.errors import InputError
from loessmodel.cli.series_options import with_series_options

app = typer.Typer(help="Joint frequency of floods, droughts or sediment.", no_args_is_help=True)


def _flag(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


SeriesArgument = Annotated[
    list[Path],
    typer.Argument(metavar="SERIES...", help="Tables with a time column, or the output folder of a run."),
]
Compare = Annotated[
    list[Path] | None,
    _flag("--compare", "SERIES", "A second series, such as a scenario. Repeat for its further files."),
]
Out = Annotated[Path, _flag("--out", "DIR", "The folder for the results.")]
Marginal = Annotated[
    list[str] | None,
    _flag(
        "--marginal",
        "[VARIABLE=]FAMILY",
        "pearson3, gev, glo, gno, gpa, weibull, lognormal or gamma; the least AIC if left out. Repeatable.",
    ),
]
MarginalMethod = Annotated[str, _flag("--marginal-method", "METHOD", "lmoments, moments or likelihood.")]
Copula = Annotated[
    str | None,
    _flag("--copula", "FAMILY", "gumbel, clayton, frank, amh or gaussian; the least AIC if left out."),
]
CopulaMethod = Annotated[
    str | None,
    _flag("--copula-method", "METHOD", "tau or likelihood; tau unless a tenth of the values are zero."),
]
ReturnPeriods = Annotated[
    list[float] | None, _flag("--return-period", "YEARS", "For design values. Repeatable.")
]
Resamples = Annotated[int, _flag("--resamples", "N", "For p-values and intervals; 0 leaves them out.")]
Seed = Annotated[int, _flag("--seed", "N", "For the resamples.")]
YearStart = Annotated[int, _flag("--year-start", "MONTH", "The month in which years begin.")]
MaxGap = Annotated[
    float, _flag("--max-gap-days", "DAYS", "Shorter gaps are bridged; longer ones void a month.")
]


def _families(choices: list[str] | None) -> str | dict[str, str] | None:
    """One family for all variables, or one for each that is named."""
    if not choices:
        return None
    if all("=" in choice for choice in choices):
        return {
            name.strip(): family.strip() for name, _, family in (choice.partition("=") for choice in choices)
        }
    if len(choices) > 1:
        remedy = "Name the variable in each, like --marginal volume=gev."
        raise InputError("several families are given", place="--marginal", remedy=remedy)
    return choices[0]


def _analyse(
    kind: str, *, marginal: list[str] | None, return_periods: list[float] | None, **given: Any
) -> None:
    if return_periods:
        given["return_periods"] = return_periods
    summary = getattr(loessmodel, f"{kind}_frequency")(marginal=_families(marginal), **given).summary
    for name, sample in summary["samples"].items():
        line = f"{name}: {sample['events']} {sample['event_kind']}"
        if copula := sample["copula"]:
            line += (
                f", tau {sample['kendall_tau']:.3f}, {copula['family']} copula, theta {copula['theta']:.4g}"
            )
        print(line)
    print(f"Report: {given['out'] / 'report.html'}")


@app.command()
@with_series_options
def flood(
    series: SeriesArgument,
    *,
    compare: Compare = None,
    out: Out = Path("results/frequency-flood"),
    threshold_m3s: Annotated[
        float | None,
        _flag("--threshold-m3s", "FLOW", "The least peak of a flood; from the record if left out."),
    ] = None,
    separation_days: Annotated[
        float | None,
        _flag("--separation-days", "DAYS", "The least time between peaks; from the record if left out."),
    ] = None,
    annual_maxima: Annotated[bool, _flag("--annual-maxima", None, "Take each year's highest flood.")] = False,
    year_start: YearStart = 1,
    marginal: Marginal = None,
    marginal_method: MarginalMethod = "lmoments",
    copula: Copula = None,
    copula_method: CopulaMethod = None,
    return_periods: ReturnPeriods = None,
    resamples: Resamples = 200,
    seed: Seed = 0,
    reading: dict[str, Any],
) -> None:
    """Flood peak and volume, from daily or finer discharge."""
    _analyse("flood", **locals())


@app.command()
@with_series_options
def drought(
    series: SeriesArgument,
    *,
    compare: Compare = None,
    out: Out = Path("results/frequency-drought"),
    threshold_m3s: Annotated[
        float | None,
        _flag("--threshold-m3s", "FLOW", "The flow needed; if left out, that of 3 in 4 flowing months."),
    ] = None,
    max_gap_days: MaxGap = 7.0,
    marginal: Marginal = None,
    marginal_method: MarginalMethod = "lmoments",
    copula: Copula = None,
    copula_method: CopulaMethod = None,
    return_periods: ReturnPeriods = None,
    resamples: Resamples = 200,
    seed: Seed = 0,
    reading: dict[str, Any],
) -> None:
    """Drought duration, severity and peak, from monthly or finer discharge.

    With the reservoirs' inflow_m3s and outflow_m3s, the record is compared with its natural flow.
    """
    _analyse("drought", **locals())


@app.command()
@with_series_options
def sediment(
    series: SeriesArgument,
    *,
    compare: Compare = None,
    out: Out = Path("results/frequency-sediment"),
    break_years: Annotated[
        list[int] | None,
        _flag("--break-year", "YEAR", "The last year of a period; found if left out. Repeatable."),
    ] = None,
    annual: Annotated[bool, _flag("--annual", None, "Model annual totals, not monthly ones.")] = False,
    year_start: YearStart = 1,
    max_gap_days: MaxGap = 7.0,
    marginal: Marginal = None,
    marginal_method: MarginalMethod = "lmoments",
    copula: Copula = None,
    copula_method: CopulaMethod = None,
    return_periods: ReturnPeriods = None,
    resamples: Resamples = 200,
    seed: Seed = 0,
    reading: dict[str, Any],
) -> None:
    """Monthly runoff and sediment load, their trends, and their coupling by period."""
    _analyse("sediment", **locals())
