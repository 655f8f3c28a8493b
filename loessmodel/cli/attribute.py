"""`loessmodel attribute`."""

from pathlib import Path
from typing import Annotated, Any

import typer

import loessmodel
from loessmodel.cli.project_commands import Data, Parameters, Threads
from loessmodel.cli.series_options import parse_pairs, with_series_options


@with_series_options
def attribute(
    series: Annotated[
        list[Path],
        typer.Argument(help="Tables of precipitation, ET0 or weather, and runoff; or a run's folder."),
    ],
    *,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the results go.")] = Path(
        "results/attribute"
    ),
    break_year: Annotated[
        int | None, typer.Option(metavar="YEAR", help="The last year of the baseline; else found by test.")
    ] = None,
    wet_season: Annotated[
        tuple[int, int], typer.Option(metavar="FIRST LAST", help="Its months; it may cross New Year.")
    ] = (5, 10),
    water_year_start: Annotated[
        int | None, typer.Option(metavar="MONTH", help="The first month of the water year.")
    ] = None,
    max_missing_days: Annotated[
        int, typer.Option(metavar="N", help="Fill up to N missing days a year instead of leaving it out.")
    ] = 0,
    pet_method: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="given, penman-monteith or hargreaves; else the first that is possible."
        ),
    ] = None,
    latitude: Annotated[
        float | None, typer.Option(metavar="DEGREES", help="North positive, for ET0.")
    ] = None,
    elevation: Annotated[float | None, typer.Option(metavar="METRES", help="For Penman-Monteith.")] = None,
    wind_height: Annotated[float, typer.Option(metavar="METRES", help="Height of the anemometer.")] = 2.0,
    stations: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Station names with lon and lat, or x and y.")
    ] = None,
    basin: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The basin's outline, for Thiessen weights.")
    ] = None,
    station_weight: Annotated[
        list[str] | None, typer.Option(metavar="NAME=WEIGHT", help="A station's weight or area. Repeatable.")
    ] = None,
    weight: Annotated[
        list[float] | None,
        typer.Option(metavar="ALPHA", help="A weight of the baseline besides 0, 0.5 and 1. Repeatable."),
    ] = None,
    objective: Annotated[
        str, typer.Option(metavar="nse|kge", help="What the ABCD model is fitted on.")
    ] = "nse",
    seed: Annotated[int, typer.Option(metavar="N", help="Of the calibration and the bootstrap.")] = 0,
    project: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Also attribute runoff and sediment with this project's model."),
    ] = None,
    parameters: Parameters = None,
    data: Data = None,
    threads: Threads = None,
    reading: dict[str, Any],
) -> None:
    """Attribute a change in runoff to climate and to the land."""
    pairs: dict[str, Any] = parse_pairs(station_weight or [], "--station-weight", "Suide=0.4")
    result = loessmodel.attribute(
        series,
        out=out,
        break_year=break_year,
        wet_season=wet_season,
        water_year_start=water_year_start,
        max_missing_days=max_missing_days,
        pet_method=pet_method,
        latitude=latitude,
        elevation=elevation,
        wind_height=wind_height,
        stations=stations,
        basin=basin,
        station_weights=pairs,
        weights=weight or (),
        objective=objective,
        seed=seed,
        reading=reading,
        project=project,
        parameters=parameters,
        data=data,
        threads=threads,
    )
    print(result.summary["conclusion"])
    for row in result.model_shares.itertuples():
        print(
            f"By the model, {row.quantity}: climate {row.climate_percent:+.0f}%, "
            f"land {row.catchment_percent:+.0f}%."
        )
    print(f"Report: {out / 'report.html'}")
