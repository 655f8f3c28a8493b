"""The options of every command that reads a long series."""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from loessmodel.base.errors import InputError


def _option(flag: str, metavar: str, text: str) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, show_default=False)


Columns = Annotated[
    list[str] | None,
    _option("--column", "NAME=HEADER", "A quantity's column, such as discharge_m3s=Flow. Repeatable."),
]
Units = Annotated[
    list[str] | None,
    _option("--unit", "NAME=UNIT", "A quantity's unit, such as discharge_m3s=ft3/s. Repeatable."),
]
Missing = Annotated[list[str] | None, _option("--missing", "CODE", "A code for missing values. Repeatable.")]
DateOrder = Annotated[str | None, _option("--date-order", "dmy|mdy|ymd", "How to read 01/02/2014.")]
TimeColumn = Annotated[str | None, _option("--time-column", "HEADER", "The column of times.")]
Encoding = Annotated[str | None, _option("--encoding", "NAME", "The text encoding, such as gbk.")]
DecimalMark = Annotated[str | None, _option("--decimal", ".|,", "The decimal mark.")]
Sheet = Annotated[str | None, _option("--sheet", "NAME", "The sheet of a workbook.")]
Area = Annotated[float | None, _option("--area-km2", "AREA", "Catchment area, to relate flow and runoff.")]

_OPTIONS = {
    "columns": Columns,
    "units": Units,
    "missing": Missing,
    "date_order": DateOrder,
    "time_column": TimeColumn,
    "encoding": Encoding,
    "decimal": DecimalMark,
    "sheet": Sheet,
    "area_km2": Area,
}


def parse_pairs(items: list[str], flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{item!r} is not a pair", place=flag, remedy=f"Write it like {flag} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice", place=flag, remedy="Keep one.")
    return pairs


def with_series_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `reading` parameter by the options above; it receives those that were given."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name, None) for name in _OPTIONS}
        given["columns"] = parse_pairs(given["columns"] or [], "--column", "discharge_m3s=Flow")
        given["units"] = parse_pairs(given["units"] or [], "--unit", "discharge_m3s=ft3/s")
        command(**arguments, reading={name: v for name, v in given.items() if v not in (None, [], {})})

    own = inspect.signature(command, eval_str=True).parameters
    parameters = [parameter for name, parameter in own.items() if name != "reading"] + [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    run.__dict__["__signature__"] = inspect.Signature(parameters)
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run
