import pytest

from loessmodel.base.messages import collect_messages
from loessmodel.tables.records import read_rain
from loessmodel.tables.sources import RainSource


@pytest.fixture
def write(tmp_path):
    def write(text, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.fixture
def rain(write):
    """Reads text as rain, by default as depths stamped at their start."""

    def read(text, clock=None, **settings):
        return read_rain(RainSource(file=write(text), **{"unit": "mm", "stamp": "start"} | settings), clock)

    return read


@pytest.fixture
def said():
    """All notes and warnings of the test so far, as one text."""
    with collect_messages() as messages:
        yield lambda: "\n".join(f"{message.level}: {message.text}" for message in messages)
