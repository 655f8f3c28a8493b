"""The attribution report."""

from typing import Any

import pandas as pd

from loessmodel.attribution.analysis import HEADLINE_WEIGHT, Attribution
from loessmodel.attribution.figures import METHOD_NAMES, draw_abcd, draw_break, draw_budyko, draw_shares
from loessmodel.attribution.indices import SIGNATURE_NAMES
from loessmodel.attribution.shares import RESAMPLES
from loessmodel.base.languages import Language
from loessmodel.report.page import Page

_SCORES = dict.fromkeys(["r", "KGE", "NSE", "Leave-one-out NSE", "RMSE (mm)"], 2) | {"Bias (%)": 1}
_PERCENTS = {"climate_percent": "Climate (%)", "catchment_percent": "Catchment (%)"}


def attribution_page(result: Attribution, language: Language) -> Page:
    summary, years = result.summary, result.annual["year"]
    subtitle = f"{summary['name']}, {years.min()}-{years.max()}, {len(years)} complete years"
    page = Page(
        "Attribution of runoff change",
        f"{subtitle}; synthetic data" if summary["synthetic"] else subtitle,
        language=language,
    )
    page.text(summary["conclusion"])
    if summary["break_year"] is not None:
        _key_figures(page, summary)
    page.warnings_here()
    if summary["break_year"] is not None:
        _shares(page, result)
    if len(result.model_shares):
        page.heading("By the distributed model")
        page.text(
            "The project is run under each period's weather on each period's land; "
            "1 is the baseline and 2 the "
            "changed period. These are simulated annual means, and rest on the model's parameters."
        )
        sediment = "Sediment (t)" if summary["sediment_is_calibrated"] else "Sediment (t), uncalibrated"
        table = result.model_shares.replace({"runoff_mm": "Runoff (mm)", "sediment_yield_t": sediment})
        labels = {
            f"weather_{weather}_land_{land}": f"Weather {weather}, land {land}"
            for weather in (1, 2)
            for land in (1, 2)
        }
        page.table(table.rename(columns=labels | _PERCENTS))
    _break(page, result)
    _budyko(page, result)
    if summary["regression"]:
        _regression(page, result)
    if summary["abcd"]:
        _abcd(page, result)
    if len(result.left_out):
        page.heading("Years left out")
        page.table(result.left_out.rename(columns=str.capitalize))
    return page


def _labelled(table: pd.DataFrame, labels: dict[str, str]) -> pd.DataFrame:
    """Those of the labelled columns that the table has, in the labels' order."""
    return table.filter(labels).rename(columns=labels)


def _percent(share: float) -> str | None:
    return None if pd.isna(share) else f"{share:+z.0f}%"


def _key_figures(page: Page, summary: dict[str, Any]) -> None:
    figures = {
        "Last year of the baseline": summary["break_year"],
        "Change in annual runoff": f"{summary['observed_mm']:+.1f} mm",
    }
    for part in ("climate", "catchment"):
        budyko = _percent(summary[f"{part}_percent"])
        if summary["methods_agree"] is False:
            abcd = _percent(summary["shares"]["annual"]["abcd"][f"{part}_percent"])
            figures[f"{part.capitalize()}, by Budyko or by ABCD"] = f"{budyko} or {abcd}"
        else:
            figures[part.capitalize()] = budyko
    page.key_figures(figures)


def _shares(page: Page, result: Attribution) -> None:
    page.heading("Shares by each method")
    page.text(
        "A share is negative where that cause lowers runoff, and the sizes of the two add up to 100%. The "
        "catchment's part is all that precipitation and evaporative demand leave unexplained: land use, "
        "terraces, dams and withdrawals, but also changes in storm intensity or in the gauging."
    )
    shares = result.shares[result.shares["weight"].fillna(HEADLINE_WEIGHT) == HEADLINE_WEIGHT]
    caption = (
        f"Shares at weight {HEADLINE_WEIGHT}, with 95% intervals from {RESAMPLES:,} resamples of the years."
    )
    with page.figure(caption, height=3.4) as figure:
        draw_shares(figure, shares)
    ends = shares[["climate_percent_low", "climate_percent_high"]].to_numpy()
    table = shares.assign(
        interval=[f"{_percent(low) or '–'} to {_percent(high) or '–'}" for low, high in ends]
    )
    parts = {"climate_mm": "Climate (mm)", "catchment_mm": "Catchment (mm)"}
    labels = {"signature": "Runoff", "method": "Method", "observed_mm": "Change (mm)", **parts, **_PERCENTS}
    page.table(_labelled(_for_reading(table), labels | {"interval": "Interval, climate"}))

    annual = result.shares[(result.shares["signature"] == "annual") & result.shares["weight"].notna()]
    labels = {"method": "Method", "weight": "Weight", "precipitation_part_mm": "Precipitation (mm)"}
    labels |= {"pet_part_mm": "E₀ (mm)", **parts, "residual_mm": "Residual (mm)", **_PERCENTS}
    page.table(
        _labelled(_for_reading(annual), labels),
        "Annual runoff at each weight. At 1 the sensitivities are the baseline's, and at 0 the changed "
        "period's.",
    )


def _for_reading(shares: pd.DataFrame) -> pd.DataFrame:
    unbroken = {method: name.replace(" ", "\N{NO-BREAK SPACE}") for method, name in METHOD_NAMES.items()}
    digits = {name: 1 if "percent" in name else 2 for name in shares if name != "weight"}
    return shares.round(digits).replace({"method": unbroken})


def _break(page: Page, result: Attribution) -> None:
    page.heading("The break")
    if result.summary["break_year"] is not None:
        page.text(result.summary["break"]["finding"])
    caption = "Runoff with its period means, and the forward (UF) and backward (UB) Mann-Kendall curves."
    with page.figure(caption, height=5) as figure:
        draw_break(figure, result)
    labels = {
        "signature": "Runoff",
        "mann_kendall_year": "Best crossing, after",
        "crossings": "Crossings",
        "pettitt_year": "Pettitt, after",
        "pettitt_p": "Pettitt p",
        "significant": "Significant",
        "trend_mm_per_year": "Trend (mm/year)",
        "trend_p": "Trend p",
    }
    page.table(_labelled(result.break_tests, labels), decimals={"Pettitt p": 4, "Trend p": 4})


def _budyko(page: Page, result: Attribution) -> None:
    page.heading("The Budyko diagram")
    caption = (
        "Years (dots), period means (diamonds) and the Choudhury-Yang curve through each mean. Climate moves "
        "a basin along its curve; a change of the catchment moves it to another."
    )
    with page.figure(caption, height=4.2) as figure:
        draw_budyko(figure, result)
    labels = {
        "period": "Period",
        "years": "Number of years",
        "precipitation_mm": "P (mm)",
        "pet_mm": "E₀ (mm)",
        "runoff_mm": "Q (mm)",
        "fu_w": "Fu w",
        "yang_n": "Yang n",
        "elasticity_precipitation": "Elasticity to P",
        "elasticity_pet": "to E₀",
        "elasticity_catchment": "to n",
        "elasticity_year_to_year": "to P, year to year",
    }
    page.table(_labelled(result.periods, labels))
    page.text(
        "An elasticity is the change of runoff, in %, for a change of 1%. The last is the slope of the years "
        "themselves. Storage damps it, but where it is far from the curve's, the climate's share is in doubt."
    )


def _regression(page: Page, result: Attribution) -> None:
    page.heading("From the year to the seasons")
    for signature, terms in result.regression.groupby("signature", sort=False):
        intercept, *slopes = terms.itertuples()
        right = "".join(
            f" {'-' if term.coefficient < 0 else '+'} {abs(term.coefficient):.3f} ln({term.term})"
            for term in slopes
        )
        right = f"{intercept.coefficient:.3f}{right}"
        page.text(f"ln({SIGNATURE_NAMES[signature]}) = {right}")
    scores = pd.DataFrame(result.summary["regression"]).T.reset_index(names="signature")
    labels = {"signature": "Runoff", "r": "r", "bias_percent": "Bias (%)", "rmse_mm": "RMSE (mm)"}
    page.table(_labelled(scores, labels | {"leave_one_out_nse": "Leave-one-out NSE"}), decimals=_SCORES)
    page.text(
        "Correlation, bias and RMSE describe the fit to the baseline. The NSE is a prediction of each year's "
        "logarithm, with the indices chosen and fitted without that year."
    )


def _abcd(page: Page, result: Attribution) -> None:
    model = result.summary["abcd"]
    page.heading("The ABCD cross-check")
    page.text(
        f"The monthly model is calibrated on {model['objective'].upper()} in the baseline, and then keeps "
        "its parameters. After the break it estimates what the baseline's catchment would have made of the "
        "new weather."
    )
    page.key_figures(
        {"b (mm)" if name == "b" else name: value for name, value in model["parameters"].items()}
    )
    with page.figure(
        "Recorded runoff and the ABCD model's. The dotted line is the break.", height=5.4
    ) as figure:
        draw_abcd(figure, result)
    scores = pd.DataFrame.from_dict(model["scores"], orient="index").reset_index(names="period")
    labels = {
        "period": "Period",
        "years": "Years covered",
        "kge": "KGE",
        "nse": "NSE",
        "bias_percent": "Bias (%)",
    }
    page.table(_labelled(scores, labels), decimals=_SCORES)
    page.text(
        "Scores on monthly runoff. Calibration is a fit and validation a prediction; a poor score in the "
        "changed period is what a changed catchment should give."
    )
