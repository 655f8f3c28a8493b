"""English text to Chinese, by the catalogues in `zh/`.

The code writes English, which also goes to the terminal and into result files. A page translates it last,
sentence by sentence. A catalogue's key is a label, or a sentence without its full stop. `{}` in a key stands
for a value, which is translated in turn; the translation takes the values as `{}`, or as `{0}`, `{1}` where
their order differs. `{raw[0]}` takes a value untranslated, such as the header of a user's column. What no key
matches stays as it is.
"""

import re
from collections.abc import Collection
from functools import cache
from pathlib import Path
from string import Formatter

from loessmodel.base.toml import read_toml

CATALOGUES = sorted((Path(__file__).parent / "zh").glob("*.toml"))
SENTENCE_END = re.compile(r"(?<!et al)\.(?: +|$)")

_SEPARATORS = {"; ": "；", ": ": "：", ", ": "，"}
_VERBATIM = re.compile(r"""'[^']*'|"[^"]*"|`[^`]*`|[^,:;]*\.[a-z]\w+""")  # quoted, or a file's name
_FEWEST_LETTERS = 9  # a key with fewer, such as "{} to {}", would match text that it was not meant for
_WIDE = "[\u4e00-\u9fff，。；：、（）]"
_NEEDLESS_SPACE = re.compile(f"(?<={_WIDE}) (?={_WIDE})|(?<=[，。；：、）]) | (?=[，。；：、（])")


def as_key(text: str) -> str:
    """A capital at the start, a line break or a space that does not break makes no new key."""
    return re.sub(r"^[A-Z](?=[a-z ])", lambda first: first[0].lower(), " ".join(text.split()))


@cache
def _catalogue() -> dict[str, str]:
    return {as_key(key): text for file in CATALOGUES for key, text in read_toml(file).items()}


@cache
def _templates() -> list[tuple[int, re.Pattern[str], str]]:
    """The keys with values, as the number of their letters, a pattern and the translation; longest first."""
    found = []
    for key, text in _catalogue().items():
        if "{}" in key:
            parts = [(words, field is not None) for words, field, _, _ in Formatter().parse(key)]
            pattern = "".join(re.escape(words) + "(.*?)" * has_value for words, has_value in parts)
            found.append((sum(map(str.isalpha, key)), re.compile(pattern, re.IGNORECASE), text))
    return sorted(found, key=lambda each: (-each[0], -len(each[1].pattern)))


def in_chinese(text: str, names: Collection[str] = ()) -> str:
    """`names` are the user's own, such as those of events, and are never translated."""
    if text in names or not re.search("[A-Za-z]", text):
        return text
    *sentences, rest = SENTENCE_END.split(text)
    translated = [_phrase(each, names) for each in (*sentences, rest)]
    return text if translated == [*sentences, rest] else _NEEDLESS_SPACE.sub("", "。".join(translated))


def _phrase(text: str, names: Collection[str]) -> str:
    if text in names or not re.search("[A-Za-z]", text):
        return text
    if as_key(text) in _catalogue():
        return _catalogue()[as_key(text)].format()
    is_verbatim, spaced = _VERBATIM.fullmatch(text), " ".join(text.split())
    for letters, pattern, translation in _templates():
        if match := pattern.fullmatch(spaced):
            is_short = letters < _FEWEST_LETTERS
            if is_short and (is_verbatim or _spans_a_list(match, names)):
                continue
            values = [_phrase(value, names) for value in match.groups()]
            if not is_short or _are_plain(values, names):
                return translation.format(*values, raw=match.groups())
    for mark, wide_mark in _SEPARATORS.items():
        if mark in text and not is_verbatim:
            parts = text.split(mark, 1)
            translated = [_phrase(part, names) for part in parts]
            return text if translated == parts else wide_mark.join(translated)
    return text


def _spans_a_list(match: re.Match[str], names: Collection[str]) -> bool:
    """Whether a key that begins with a value took in several items, each of which it should match alone."""
    values = (value for value in match.groups() if value not in names)
    return match.start(1) == 0 and any(mark in value for value in values for mark in _SEPARATORS)


def _are_plain(values: list[str], names: Collection[str]) -> bool:
    """Whether none holds English words in a row, which would be left as half a sentence."""
    return all(
        value in names or _VERBATIM.fullmatch(value) or not re.search("[a-z]{2} [a-z]{2}", value)
        for value in values
    )
