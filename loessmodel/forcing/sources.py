"""From the rain that a project names, a record or a design storm, to the rain of its periods."""

import math
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import numpy as np

from loessmodel.base.errors import InputError
from loessmodel.base.messages import note, warn
from loessmodel.base.times import stamp
from loessmodel.base.units import HOUR, MINUTE
from loessmodel.forcing.rain import Rainfall, Spreader, triangle
from loessmodel.gis.vectors import is_vector_file, read_points
from loessmodel.project.events import DesignStorm
from loessmodel.project.rain import Rain
from loessmodel.tables.gauges import read_gauges
from loessmodel.tables.rain import RainRecord, read_rain
from loessmodel.tables.sources import TableSource
from loessmodel.terrain.terrain import Terrain

_MOST_INTERVALS = 360

_GRID_SUFFIXES = (".nc", ".nc4", ".cdf", ".netcdf")
_COARSE = 6 * HOUR  # rain over longer intervals hides the intensities that make floods
_FURTHEST_GAUGE = 200e3  # m from the basin; beyond it the coordinates must be wrong


class RainReader:
    """Reads a table once, and a grid only for the periods that are asked for."""

    def __init__(self, settings: Rain, time_zone: str | None) -> None:
        self.settings = settings
        is_grid = settings.file.suffix.lower() in _GRID_SUFFIXES
        self.record = None if is_grid else read_rain(settings, time_zone)
        self._time_zone = time_zone
        self._at_gauges: Rainfall | None = None

    def around(self, start: int, end: int, terrain: Terrain) -> Rainfall:
        """Rain that holds what the record has of this period."""
        if self.record is None:
            return self._disaggregated(self._on_grid(start, end, terrain))
        if self._at_gauges is None:
            self._at_gauges = self._disaggregated(self._from_gauges(self.record, terrain))
        return self._at_gauges

    def _disaggregated(self, rain: Rainfall) -> Rainfall:
        if self.settings.storm_duration is None:
            return rain
        duration = max(round(self.settings.storm_duration.total_seconds()), 60)
        note(
            f"{self.settings.file.name}: the rain of each longer interval is put into a triangular storm of "
            f"{duration / HOUR:g} h in its middle. These intensities are assumed, not measured."
        )
        return rain.in_storms(duration)

    def _from_gauges(self, record: RainRecord, terrain: Terrain) -> Rainfall:
        settings, count = self.settings, len(record.gauges)
        positions = None
        if settings.locations is not None:
            positions = _locate_gauges(settings, record.gauges, terrain)
            if count > 1:
                method = "inverse distance" if settings.interpolation == "idw" else "Thiessen polygons"
                note(f"{settings.file.name}: {count} gauges are spread over the basin by {method}.")
        elif count > 1:
            warn(
                f"{settings.file.name} has {count} gauges and no locations, "
                "so their plain mean falls everywhere. "
                "Give `locations` to interpolate."
            )
        spreader = Spreader(terrain, positions, settings.interpolation)
        edges = record.edges.astype("datetime64[s]").astype(np.int64)
        return Rainfall(edges, record.depths, record.gauges, spreader, settings.file, record.dry_outside)

    def _on_grid(self, start: int, end: int, terrain: Terrain) -> Rainfall:
        from loessmodel.gis.rain_grids import read_rain_grid
        from loessmodel.tables.sources import parse_zone

        settings, shift = self.settings, 0
        if self._time_zone:
            # CF times are in UTC unless the project says that this file's are not.
            moment = np.datetime64(start, "s").item()
            own, file = (
                parse_zone(zone).utcoffset(moment) for zone in (self._time_zone, settings.time_zone or "UTC")
            )
            shift = int(((own or timedelta()) - (file or timedelta())).total_seconds())
            note(
                f"{settings.file.name}: times are taken as {settings.time_zone or 'UTC'}, "
                f"and moved by {shift / HOUR:g} h."
            )
        period = (np.datetime64(moment - shift, "s") for moment in (start, end))
        edges, depths, pixel_of_cell = read_rain_grid(
            settings.file,
            settings.variable,
            settings.unit,
            settings.stamp,
            terrain.grid.crs,
            terrain.x,
            terrain.y,
            *period,
        )
        if settings.gaps == "dry":
            depths[np.isnan(depths).all(axis=1)] = 0.0
        seconds = edges.astype("datetime64[s]").astype(np.int64) + shift
        return Rainfall(seconds, depths, [], Spreader(terrain, pixel_of_cell=pixel_of_cell), settings.file)


def warn_if_coarse(rain: Rainfall) -> None:
    totals = np.nansum(rain.depths, axis=1)
    if rain.file and totals[np.diff(rain.edges) >= _COARSE].sum() > 0.5 * totals.sum():
        warn(
            f"{rain.file.name} gives most of the rain over intervals of six hours or more, such as days. "
            "That hides "
            "the intensities that drive runoff and erosion, so both will be too low. Use a finer record, "
            "or set "
            'storm_duration (such as "2h") under [rain].'
        )


def design_rain(storm: DesignStorm, start: int, terrain: Terrain) -> Rainfall:
    edges, depths = design_hyetograph(storm)
    return Rainfall(start + edges, depths[:, None], ["design storm"], Spreader(terrain), dry_outside=True)


def rain_before(
    coarse: Rainfall, fine: Rainfall | None, start: int, end: int, purpose: str
) -> list[Rainfall]:
    """The rain of a spin-up.

    A coarse interval that straddles `end` holds the event's own rain, and is left out.
    """
    last = int(coarse.edges[max(int(np.searchsorted(coarse.edges, end, "right")) - 1, 0)])
    if fine is None or not start < last < end or end > coarse.edges[-1]:
        return [coarse.between(start, end, purpose)]
    bridge = fine.cut(last, end)
    if (unknown := np.isnan(bridge.depths).all(axis=1)).any():
        note(
            f"The rain from {stamp(last)} to {stamp(end)}, at the end of {purpose}, "
            "is taken as dry where not recorded."
        )
        bridge = replace(bridge, depths=np.where(unknown[:, None], 0.0, bridge.depths))
    return [coarse.between(start, last, purpose), bridge.between(last, end, purpose)]


def _locate_gauges(settings: Rain, names: list[str], terrain: Terrain) -> tuple[np.ndarray, np.ndarray]:
    locations, crs = settings.locations, settings.locations_crs
    file = locations if isinstance(locations, Path) else None
    if file and not is_vector_file(file):
        gauges = read_gauges(TableSource(file=file), names)
        x, y = terrain.to_own_crs(gauges.x, gauges.y, crs or ("EPSG:4326" if gauges.is_lon_lat else None))
    elif file:
        table, east, north = read_points(file, terrain.grid.crs, crs or terrain.dem_crs)
        columns = [[str(label) for label in table[column]] for column in table] or [[]]
        labels = max(columns, key=lambda labels: len(_folded(labels).keys() & _folded(names).keys()))
        rows = _rows_of(names, labels, file)
        x, y = east[rows], north[rows]
    else:
        assert isinstance(locations, dict)
        pairs = np.array(list(locations.values()))[_rows_of(names, list(locations), settings.file)]
        x, y = terrain.to_own_crs(pairs[:, 0], pairs[:, 1], crs)
    west, south, east_edge, north_edge = terrain.grid.bounds
    distance = np.hypot(x - np.clip(x, west, east_edge), y - np.clip(y, south, north_edge))
    if not (distance < _FURTHEST_GAUGE).all():
        worst = int(np.argmax(distance))
        raise InputError(
            f"gauge {names[worst]!r} lies {distance[worst] / 1000:,.0f} km from the basin",
            file=file or settings.file,
            remedy="Check that x and y are not swapped, "
            "and set locations_crs if they are not in the DEM's CRS.",
        )
    return x, y


def _folded(labels: list[str]) -> dict[str, int]:
    return {label.strip().casefold(): row for row, label in enumerate(labels)}


def _rows_of(names: list[str], labels: list[str], file: Path) -> list[int]:
    rows = _folded(labels)
    if unplaced := [name for name in names if name.strip().casefold() not in rows]:
        raise InputError(
            f"no location is given for {', '.join(map(repr, unplaced))}",
            file=file,
            remedy="Add it to `locations`, or choose the gauges to use with `gauges`.",
        )
    return [rows[name.strip().casefold()] for name in names]


def design_hyetograph(storm: DesignStorm) -> tuple[np.ndarray, np.ndarray]:
    """Edges in s from the storm's start, and the depth in mm between each two."""
    duration = round(storm.duration.total_seconds())
    step = int(MINUTE) * math.ceil(duration / MINUTE / _MOST_INTERVALS)
    edges = np.append(np.arange(0, duration, step), duration)
    if storm.depth_mm is not None:
        return edges, storm.depth_mm * np.diff(triangle(edges / duration, storm.peak_position))
    return edges, np.diff(_chicago(storm, edges / MINUTE))


def _chicago(storm: DesignStorm, minutes: np.ndarray) -> np.ndarray:
    """The depth fallen since the peak (Keifer and Chu 1957), negative before it.

    Every window around the peak holds the depth that the formula gives for its length, t i(t).
    """
    assert storm.a and storm.n
    scale = (
        storm.a * (1 + storm.c * math.log10(storm.return_period_years)) / (60 if storm.unit == "mm/h" else 1)
    )
    since_peak = minutes - storm.peak_position * minutes[-1]
    side = np.where(since_peak < 0, -storm.peak_position, 1 - storm.peak_position)
    window = since_peak / side
    return side * scale * window / np.maximum(window + storm.b, 1e-12) ** storm.n
