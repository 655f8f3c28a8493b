"""The commands that read a long series: their declared options, and those for reading tables."""

import inspect
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any, get_origin

import typer

from loessmodel.base.errors import InputError
from loessmodel.base.options import described, flag_of

Command = Callable[..., None]


_READING: dict[str, tuple[Any, str, str, str]] = {
    "columns": (list[str], "--column", "NAME=HEADER", "A quantity's column, such as discharge_m3s=Flow."),
    "units": (list[str], "--unit", "NAME=UNIT", "A quantity's unit, such as discharge_m3s=ft3/s."),
    "missing": (list[str], "--missing", "CODE", "A code for missing values."),
    "date_order": (str, "--date-order", "dmy|mdy|ymd", "How to read 01/02/2014."),
    "time_column": (str, "--time-column", "HEADER", "The column of times."),
    "encoding": (str, "--encoding", "NAME", "The text encoding, such as gbk."),
    "decimal": (str, "--decimal", ".|,", "The decimal mark."),
    "sheet": (str, "--sheet", "NAME", "The sheet of a workbook."),
    "area_km2": (float, "--area-km2", "AREA", "Catchment area, to relate flow and runoff."),
}


def _flag(name: str, default: Any, kind: Any, flag: str, metavar: str | None, text: str) -> inspect.Parameter:
    if get_origin(kind) is list:
        default, text = None, f"{text} Repeatable."
    annotation = Annotated[kind | None, typer.Option(flag, metavar=metavar, help=text)]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)


def _signed(command: Command, parameters: list[inspect.Parameter]) -> Command:
    command.__dict__["__signature__"] = inspect.Signature(parameters)
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return command


def parse_pairs(items: list[str], flag: str, example: str) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for item in items:
        name, _, value = (part.strip() for part in item.partition("="))
        if not name or not value:
            raise InputError(f"{item!r} is not a pair", place=flag, remedy=f"Write it like {flag} {example}.")
        if pairs.setdefault(name, value) != value:
            raise InputError(f"{name} is given twice", place=flag, remedy="Keep one.")
    return pairs


def with_series_options(command: Command) -> Command:
    """Replace the command's `reading` parameter by the options above; it receives those that were given."""

    @wraps(command)
    def run(**arguments: Any) -> None:
        given = {name: arguments.pop(name, None) for name in _READING}
        given["columns"] = parse_pairs(given["columns"] or [], "--column", "discharge_m3s=Flow")
        given["units"] = parse_pairs(given["units"] or [], "--unit", "discharge_m3s=ft3/s")
        command(**arguments, reading={name: v for name, v in given.items() if v not in (None, [], {})})

    own = inspect.signature(command, eval_str=True).parameters
    kept = [parameter for name, parameter in own.items() if name != "reading"]
    return _signed(run, kept + [_flag(name, None, *about) for name, about in _READING.items()])


def command_of(options: type, out: str, series_help: str) -> Callable[[Command], Command]:
    """Give a command a flag for each of the options. It receives those that have a value."""
    argument = Annotated[list[Path], typer.Argument(metavar="SERIES...", help=series_help)]
    parameters = [inspect.Parameter("series", inspect.Parameter.KEYWORD_ONLY, annotation=argument)]
    for each, about in described(options).items():
        default = Path(out) if each.name == "out" else each.default
        kind = about.typed or each.type
        parameters.append(_flag(each.name, default, kind, flag_of(each), about.metavar, about.text))

    def decorate(command: Command) -> Command:
        @wraps(command)
        def run(**arguments: Any) -> None:
            command(**{name: value for name, value in arguments.items() if value not in (None, [])})

        return with_series_options(_signed(run, parameters))

    return decorate
