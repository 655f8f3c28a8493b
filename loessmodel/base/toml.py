"""TOML, as people save it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from loessmodel.base.errors import InputError
from loessmodel.base.text import read_text

UNANSWERED = "FILL IN"  # what `init` writes for a value that it cannot know


def read_toml(path: Path) -> dict[str, Any]:
    try:
        text = read_text(path)
    except InputError as error:  # unlike a table, this file has no setting for its encoding
        remedy = "Save it as UTF-8." if "`encoding`" in str(error) else error.remedy
        raise InputError(error.cause, file=path, place=error.place, remedy=remedy) from None
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        found = re.fullmatch(r"(.*) \(at (line (\d+), column \d+|end of document)\)", str(error))
        cause, place = (found[1], found[2]) if found else (str(error), None)
        line = text.split("\n")[int(found[3]) - 1] if found and found[3] else ""
        raise InputError(f"not valid TOML: {cause}", file=path, place=place, remedy=_remedy(line)) from None
    if questions := open_questions(text, path):
        raise InputError.of(questions)
    return content


def open_questions(text: str, path: Path) -> list[InputError]:
    """The lines of a draft that are still to be filled in, each with the comment above it."""
    questions, comment, table = [], [], ""
    for number, line in enumerate(map(str.strip, text.split("\n")), 1):
        if line.startswith("#"):
            comment.append(line.lstrip("# "))
            continue
        if header := re.match(r"\[+([\w.]+)\]", line):
            table = f"{header[1]}."
        if key := re.match(rf'(\w+)\s*=[^#]*"{UNANSWERED}"', line):
            cause, place = f"{table}{key[1]} is not filled in", f"line {number}"
            questions.append(InputError(cause, file=path, place=place, remedy=" ".join(comment)))
        comment = []
    return questions


def _remedy(line: str) -> str:
    if "\\" in line:
        return "Write paths with forward slashes, or in 'single quotes'."
    if re.search("[“”‘’＝，：\u00a0\u3000]", line):
        return "Replace the curly quotes, or the full-width punctuation or spaces, with plain ones."
    return "Text goes in quotes, numbers take a decimal point, and times look like 2014-08-19T12:00:00."
