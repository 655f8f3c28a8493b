"""Text files in whatever encoding they were saved."""

import codecs
import re
from os import PathLike
from pathlib import Path

from loessmodel.base.errors import InputError
from loessmodel.base.files import CLOSE_IT
from loessmodel.base.messages import note

MAX_FILE_BYTES = 250_000_000
_MARKS = {  # UTF-32 first, because its mark begins with that of UTF-16
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OTHER_CODE_PAGES = ["cp1251", "cp1253", "cp1256", "cp932", "cp949", "cp950", "gb18030"]
_REMEDY = "Save the file as UTF-8, or name its encoding with `encoding` (--encoding)."


def read_bytes(path: str | PathLike[str]) -> bytes:
    try:
        size = Path(path).stat().st_size
        if size <= MAX_FILE_BYTES:
            with Path(path).open("rb") as file:
                content = file.read() if size else file.read(MAX_FILE_BYTES + 1)  # a pipe states no size
            if (size := len(content)) <= MAX_FILE_BYTES:
                return content
    except FileNotFoundError:
        raise InputError("there is no such file", file=path, remedy="Check the path.") from None
    except (OSError, ValueError) as error:
        cause = f"the file cannot be read ({getattr(error, 'strerror', error)})"
        raise InputError(
            cause, file=path, remedy=f"Check the path and its permissions. {CLOSE_IT}"
        ) from error
    raise InputError(
        f"the file has {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:,.0f} MB",
        file=path,
        remedy="Keep only the period and the columns that you need.",
    )


def read_text(path: str | PathLike[str], encoding: str | None = None) -> str:
    """The file's text, with no byte-order mark and with every line ending in a line feed."""
    return decode(read_bytes(path), path, encoding)


def decode(content: bytes, path: str | PathLike[str], encoding: str | None = None) -> str:
    """A byte-order mark decides; then `encoding`; then the bytes themselves."""
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    encoding = marked or encoding or _detect(content, path)
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        cause = f"the text is not valid {encoding}"
        raise InputError(cause, file=path, place=f"line {line}", remedy=_REMEDY) from None
    except (LookupError, ValueError):
        raise InputError(f"{encoding!r} is not a known encoding", file=path, remedy=_REMEDY) from None
    text = text.rstrip("\0\x1a")  # the padding and end mark of loggers and DOS
    if "\0" in text:
        raise InputError("this is not a text file, or it is damaged", file=path, remedy=_REMEDY)
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n")


def _detect(content: bytes, path: str | PathLike[str]) -> str:
    head = content[:2000].rstrip(b"\0")
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 5:
        return "utf-16-be" if even > odd else "utf-16-le"
    try:
        content.decode("utf-8")
    except UnicodeDecodeError:
        foreign = re.sub(r"[\x00-\x7f]+", "", content.decode("utf-8", "replace"))
        if foreign.count("\ufffd") < len(foreign) / 4:
            return "utf-8"  # with a damaged byte, whose line the caller names
        encoding = _code_page(content)
        if encoding is None:
            raise InputError("the text encoding is not recognised", file=path, remedy=_REMEDY) from None
        note(f"{Path(path).name}: read as {encoding} text; set `encoding` if names look wrong.")
        return encoding
    return "utf-8"


def _code_page(content: bytes) -> str | None:
    """Statistical detection fails on a few words among numbers, so the two usual cases are tested first."""
    sample = b"\n".join([line for line in content.splitlines() if not line.isascii()][:500])
    chinese = re.sub(r"[\x00-\x7f]", "", sample.decode("gb18030", "replace"))
    everyday = sum(lead < 0xD8 for lead in chinese.encode("gb2312", "ignore")[::2])  # level 1 of GB 2312
    if "\ufffd" not in chinese and everyday >= 0.5 * len(chinese):
        return "gb18030"
    if not re.search(rb"[\x80-\xff]{4}|[\x81\x8d\x8f\x90\x9d]", sample):  # accents stand among plain letters
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_OTHER_CODE_PAGES).best()
    return best.encoding if best else None
