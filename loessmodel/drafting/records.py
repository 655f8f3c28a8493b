"""The sections of a draft that name records. Each is read on trial, to learn which settings it lacks."""

import re
from collections.abc import Iterable
from contextlib import suppress

from loessmodel.base.errors import InputError
from loessmodel.base.toml import UNANSWERED
from loessmodel.drafting.draft import Draft, listed
from loessmodel.drafting.survey import FoundTable
from loessmodel.tables.quantities import read_quantities
from loessmodel.tables.records import Observations, read_observations, read_weather
from loessmodel.tables.sources import ObservedSource, QuantitySource, RainSource, WeatherSource
from loessmodel.tables.units import QUANTITIES
from loessmodel.tables.words import time_role

STAMP = 'Does each value belong to the time before its stamp ("end"), or to the time after it ("start")?'


def finest(tables: list[FoundTable]) -> list[FoundTable]:
    """Floods need records finer than a day."""
    return [found for found in tables if not found.is_coarse] or tables


def name_table(draft: Draft, tables: list[FoundTable], what: str) -> FoundTable | None:
    """Write `file`, and return the table if there is no doubt which it is."""
    if not draft.set_file("file", list(dict.fromkeys(found.table.file for found in tables)), what):
        return None
    sheets = [str(found.place["sheet"]) for found in tables if "sheet" in found.place]
    if sheets[1:]:
        draft.ask("sheet", f"Which sheet holds {what}? It may be: {listed(sheets)}.")
        return None
    if sheets:
        draft.set("sheet", sheets[0])
    return tables[0]


def ask_to_mend(draft: Draft, error: InputError, found: FoundTable) -> None:
    """Ask for the setting that the reader's advice names."""
    settings = [word for word in re.findall(r"`(\w+)", error.remedy or "") if word in RainSource.model_fields]
    if found.step is None and "start" in settings:
        draft.ask("start", "The file has no dates. When is its first row? Write it like 2014-08-19T12:00:00.")
        if not any(map(time_role, found.table.headers)):
            draft.ask("step", 'How far apart are its rows? Write it like "5min".')
    elif settings and settings[0] not in ("unit", "stamp"):
        draft.ask(settings[0], f"{error.cause[0].upper()}{error.cause[1:]}. {error.remedy}")
    else:
        draft.comment(f"This file cannot be read yet: {error.cause}. {error.remedy or ''}")


def _without_unit(found: FoundTable, names: Iterable[str]) -> list[str]:
    """The quantities that have a column, but no unit."""
    with suppress(InputError):
        source = QuantitySource(file=found.table.file)
        unread = read_quantities(found.table, source, list(names), None).unread
        return [name for name in names if name in unread and "`units`" in str(unread[name].remedy)]
    return []


def _ask_units(draft: Draft, names: list[str], remark: str = "") -> None:
    choices = " ".join(f"For {name}: {QUANTITIES[name].unit_names}." for name in names)
    blanks = ", ".join(f'{name} = "{UNANSWERED}"' for name in names)
    draft.ask("units", f"In which units are the file's values? {choices} {remark}", f"{{ {blanks} }}")


def draft_observed(draft: Draft, tables: list[FoundTable]) -> Observations | None:
    """Returns the record, in the file's own unit where that is still unknown."""
    if not tables:
        return None
    draft.section("[observed]")
    if not (found := name_table(draft, finest(tables), "the discharge at the outlet")):
        return None
    names = _without_unit(found, ("discharge_m3s", "concentration_kgm3", "sediment_kgs"))
    remark = "If the discharge is a depth, write runoff_mm in its place." if "discharge_m3s" in names else ""
    if {"concentration_kgm3", "sediment_kgs"} <= {*names}:
        _ask_units(draft, names[:-1], f"{remark} If the sediment is a load, write sediment_kgs.".strip())
    elif names:
        _ask_units(draft, names, remark)
    on_trial = {"discharge_m3s": "m3/s"} if "discharge_m3s" in names else {}
    try:
        observed = read_observations(ObservedSource.model_validate(found.place | {"units": on_trial}))
    except InputError as error:
        if "`columns`" in str(error.remedy):
            question = f"Which column holds the discharge? The columns are: {found.table.listed_headers}."
            draft.ask("columns", question, f'{{ discharge_m3s = "{UNANSWERED}" }}')
        else:
            ask_to_mend(draft, error, found)
        return None
    if observed.from_depths and not found.is_coarse:
        draft.ask("stamp", STAMP)
    return observed


def draft_weather(draft: Draft, tables: list[FoundTable]) -> None:
    """A flood needs no weather, so weather that raises a question is only offered."""
    if not tables:
        return
    part = Draft(draft.folder)
    part.section("[weather]")
    if found := name_table(part, tables, "the weather"):
        try:
            read_weather(WeatherSource.model_validate(found.place))
        except InputError as error:
            if names := _without_unit(found, ("pet_mm", "tmax_c", "tmin_c")):
                _ask_units(part, names)
            else:
                ask_to_mend(part, error, found)
        else:
            draft.section("[weather]")
            name_table(draft, tables, "the weather")
            if not found.is_coarse:
                draft.ask("stamp", STAMP)
            return
    draft.offer(part, "Weather gives evaporation, which matters between floods.")
