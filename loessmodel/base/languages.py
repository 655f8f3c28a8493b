"""The languages that a report can be written in."""

from typing import Literal, cast, get_args

from loessmodel.base.errors import check_choice

Language = Literal["en", "zh"]
LANGUAGE_HELP = "The language of the report: en (English) or zh (Chinese)."


def known_language(name: str) -> Language:
    check_choice("language", name, get_args(Language))
    return cast(Language, name)
