"""Attribution of a change in runoff, from series alone."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from os import PathLike
from typing import Any

from loessmodel.attribution.analysis import TABLES, Attribution, analyse
from loessmodel.attribution.options import Options
from loessmodel.attribution.record import read_record
from loessmodel.base.files import file_hash
from loessmodel.base.messages import collect_messages, warn
from loessmodel.results.output import OutputFolder
from loessmodel.results.writers import write_csv, write_summary
from loessmodel.tables.series import SeriesSource

_FILES = ["summary.json", "report.html", *(f"{table}.csv" for table in TABLES)]


def attribute(
    series: SeriesSource,
    *,
    out: str | PathLike[str] | None = None,
    break_year: int | None = None,
    wet_season: tuple[int, int] = (5, 10),
    water_year_start: int | None = None,
    max_missing_days: int = 0,
    pet_method: str | None = None,
    latitude: float | None = None,
    elevation: float | None = None,
    wind_height: float = 2.0,
    stations: str | PathLike[str] | None = None,
    basin: str | PathLike[str] | None = None,
    station_weights: Mapping[str, float] | None = None,
    weights: Sequence[float] = (),
    objective: str = "nse",
    seed: int = 0,
    reading: Mapping[str, Any] | None = None,
    project: str | PathLike[str] | None = None,
    parameters: str | PathLike[str] | None = None,
    data: str | PathLike[str] | None = None,
    threads: int | None = None,
) -> Attribution:
    """Split a change in runoff into the parts due to climate and to the catchment (Deng et al. 2023).

    Returns the summary and the tables. Where there is no significant break, `summary["break_year"]` is None.

    series: a table, several tables, a data frame or the output folder of a run.
    out: the folder for the tables, summary and report; without it nothing is written.
    break_year: the last year of the baseline; found by test when left out.
    wet_season: its first and last month. It may cross New Year.
    water_year_start: its first month. January, or mid dry season if the wet season crosses New Year.
    max_missing_days: a year that lacks no more days than this has them filled instead of being left out.
    pet_method: "given", "penman-monteith" or "hargreaves"; by default the first that the columns allow.
    latitude, elevation, wind_height: degrees north and metres, to compute evapotranspiration.
    stations, basin: a table of station locations and the basin's outline, for Thiessen weights.
    station_weights: a weight or an area for each station, in place of those two.
    weights: weights of the baseline to tabulate besides 0, 0.5 and 1.
    objective: "nse" or "kge", on which the ABCD model is calibrated.
    seed: of the calibration and the bootstrap.
    reading: how to read the tables: `columns`, `units`, `missing`, `area_km2` and so on.
    project: a project that runs through both periods. Its model then attributes runoff and sediment too.
    parameters, data, threads: as for `run`, with `project`.
    """
    options = Options.checked(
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
        station_weights=station_weights,
        weights=weights,
        objective=objective,
        seed=seed,
    )
    folder = None if out is None else OutputFolder(out, *_FILES)
    with collect_messages() as messages:
        record = read_record(series, options, reading)
        result = analyse(record, options)
        if project is not None and result.summary["break_year"] is None:
            warn("There is no break, so the project is not run. Give --break-year to compare two periods.")
        elif project is not None:
            from loessmodel.attribution.crossing import cross_periods
            from loessmodel.parallel.workers import thread_count
            from loessmodel.simulation.load import load_model

            model = load_model(project, data=data, parameters=parameters)
            changed_from = record.seasons.start_of(result.summary["break_year"] + 1)
            result = replace(result, model_shares=cross_periods(model, changed_from, thread_count(threads)))
            result.summary["model_shares"] = result.model_shares.set_index("quantity").to_dict("index")
            result.summary["synthetic"] |= model.project.synthetic
    result.summary["inputs"] = {str(file): file_hash(file) for file in record.files}
    result.summary["messages"] = [asdict(message) for message in messages]
    if folder is not None:
        from loessmodel.attribution.report import attribution_page

        with folder:
            # Empty tables too, so that none is left over from an earlier run in the same folder.
            for table in TABLES:
                write_csv(getattr(result, table), folder.path(f"{table}.csv"))
            write_summary(result.summary, folder.path("summary.json"))
            attribution_page(result).write(folder.path("report.html"), messages)
    return result
