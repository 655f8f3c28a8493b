"""The legends of published land-cover maps, which a project may name in place of listing their codes."""

import re
import tomllib
from dataclasses import dataclass
from functools import cache

from loessmodel.base.files import shipped


@dataclass(frozen=True)
class Product:
    name: str
    classes: dict[str, list[int]]
    no_data: list[int]
    nearest: dict[str, str]  # what the codes mean that have no class of their own


@cache
def products() -> dict[str, Product]:
    tables = tomllib.loads((shipped("parameters") / "legends.toml").read_text(encoding="utf-8"))
    return {name: Product(name, **table) for name, table in tables.items()}


def product_name(written: str) -> str | None:
    """The product meant by a name such as "ESA WorldCover" or "clcd", if any."""
    plain = re.sub(r"^esa|[ _-]", "", written.lower())
    return next((name for name in products() if name.lower() == plain), None)
