"""Writing the demo catchment."""

import os
from pathlib import Path

from loessmodel.base.errors import InputError
from loessmodel.base.files import shipped
from loessmodel.results.output import OutputFolder

_FIRST_YEAR, _MOST_YEARS = 1991, 200
_TEMPLATE = "continuous.template"


def example(folder: str | os.PathLike[str], *, years: int | None = None) -> Path:
    """Write the synthetic demo to `folder`, and return its project file.

    With `years`, also write so many years of seeded synthetic weather and `continuous.toml`, which runs them.
    """
    if years is not None and not 1 <= years <= _MOST_YEARS:
        raise InputError(f"--years is {years}", remedy=f"Give 1 to {_MOST_YEARS}.")
    demo = shipped("catchments/demo")
    with OutputFolder(folder) as output:
        for file in demo.iterdir():
            # Adding the weather to a demo that has been edited since must leave the edits alone.
            is_kept = years and (Path(folder) / file.name).exists()
            if file.is_file() and file.name != _TEMPLATE and not is_kept:
                output.path(file.name).write_bytes(file.read_bytes())
        if years:
            from loessmodel.results.writers import write_csv
            from loessmodel.synthetic.weather import synthetic_weather

            for name, table in zip(("rain", "weather"), synthetic_weather(_FIRST_YEAR, years), strict=True):
                write_csv(table, output.path(f"synthetic_{name}_long.csv"))
            text = (demo / _TEMPLATE).read_text(encoding="utf-8")
            for marker, year in (("FIRST", 0), ("MIDDLE", years // 2), ("END", years)):
                text = text.replace(f"{marker}_YEAR", str(_FIRST_YEAR + year))
            output.path("continuous.toml").write_text(text, encoding="utf-8")
    return Path(folder) / "project.toml"
