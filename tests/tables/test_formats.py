from datetime import date, datetime, time

import numpy as np
import openpyxl
import pytest
import xlwt
from numpy.testing import assert_array_equal

from loessmodel import InputError
from loessmodel.base import text
from loessmodel.tables import cells
from loessmodel.tables.records import read_rain
from loessmodel.tables.sources import RainSource, TableSource
from loessmodel.tables.table import read_table

CLEAN = "time,North,South\n2014-08-19 12:00,0.5,2\n2014-08-19 13:00,1.25,NA\n2014-08-19 14:00,0,3\n"
HEADER, *ROWS = CLEAN.splitlines(keepends=True)
BODY = "".join(ROWS)
HOURS = np.arange("2014-08-19T12", "2014-08-19T16", dtype="datetime64[h]")
DEPTHS = [[0.5, 2], [1.25, np.nan], [0, 3]]
FORMS = {
    "tabs": CLEAN.replace(",", "\t"),
    "runs of tabs": HEADER.replace(",", "\t") + BODY.replace(",", "\t\t"),
    "spaces": CLEAN.replace(",", "   "),
    "spaces, date and time": "date " + CLEAN.replace(",", " "),
    "spaces, units": "time North (mm) South (mm)\n" + BODY.replace(",", " "),
    "spaces, decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "semicolons, decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "full-width commas": CLEAN.replace(",", "，"),
    "full-width digits": CLEAN.replace("1.25", "１．２５"),
    "quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "padded": CLEAN.replace(",", " , "),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "title": "Rain at two gauges, 2014\n\n" + CLEAN,
    "dated title": "2020-01-31,,\n" + CLEAN,
    "details": "Station,4193500\nExported,2020-01-31\nUnit,mm,\n" + CLEAN,
    "comments": '# 5" funnel, checked\n' + HEADER + "# calibrated\n" + BODY,
    "commented header": "# " + CLEAN,
    "unit row": HEADER + "yyyy-mm-dd hh:mm,(mm),mm\n" + BODY,
    "dashes for units": HEADER + ",-,-\n" + BODY,
    "group row above": ",Rain,Rain\n" + CLEAN,
    "merged header": "time,Rain,\n,North,South\n" + BODY,
    "line break in header": 'time,"North\n(mm)","South\n(mm)"\n' + BODY,
    "unnamed time": ",North,South\n" + BODY,
    "empty rows": "\n" + CLEAN.replace("\n", "\n,,\n \n"),
    "empty columns": "".join(f",{line.replace(',', ',,', 1)},\n" for line in CLEAN.splitlines()),
    "upper case": CLEAN.replace("time", "TIME"),
    "chinese": CLEAN.replace("time", "时间"),
    "newest first": HEADER + "".join(ROWS[::-1]),
    "repeated header and row": CLEAN + HEADER + ROWS[1],
    "total and footnote": CLEAN + "Total,1.75,5\n注：自记雨量计\n",
}


def check(record):
    assert_array_equal(record.edges, HOURS)
    assert_array_equal(record.depths, DEPTHS)
    assert record.gauges == ["North", "South"]


def from_file(path, **settings):
    return read_rain(RainSource(file=path, unit="mm", stamp="start", **settings))


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_like_a_clean_one(rain, form):
    check(rain(FORMS[form]))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *(
            (encoding, "曹坪")
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")
        ),
        ("gbk", "李家墕"),
        ("gb18030", "杜家沟岔𠀀"),
        ("cp1252", "Mühlbach °C"),
        ("cp1251", "Верхняя станция"),
    ],
)
def test_encodings(write, encoding, name):
    path = write(CLEAN.replace("North", name), "岔巴沟/降雨 (2).CSV", encoding)
    assert from_file(path).gauges == [name, "South"]


def test_a_named_encoding_is_used_and_checked(write):
    path = write(CLEAN.replace("North", "Łódź"), encoding="cp1250")
    assert from_file(path, encoding="cp1250").gauges[0] == "Łódź"
    with pytest.raises(InputError, match=r"line 1.*not valid utf-8.*encoding"):
        from_file(path, encoding="utf-8")
    with pytest.raises(InputError, match="not a known encoding"):
        from_file(path, encoding="klingon")


def test_a_damaged_byte_does_not_turn_utf8_into_a_code_page(tmp_path):
    (path := tmp_path / "a.txt").write_bytes("曹坪雨量站\n西庄\n".encode() + b"\xff")
    with pytest.raises(InputError, match="line 3"):
        text.read_text(path)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


SHEET = [["Rain"], [], [None, "time", "North", "South"]] + [
    [None, datetime(2014, 8, 19, 12 + hour), *row]
    for hour, row in enumerate([(0.5, 2), (1.25, "#N/A"), (0, "3")])
]


def test_xlsx_and_its_sheets(tmp_path):
    check(from_file(workbook(tmp_path / "one.xlsx", Notes=[["Read me"]], Rain=SHEET)))
    two = workbook(tmp_path / "two.xlsx", Flow=[["q"], [1]], Rain=SHEET)
    with pytest.raises(InputError, match=r"several sheets.*`sheet`.*Flow, Rain"):
        from_file(two)
    check(from_file(two, sheet="rain"))
    check(from_file(two, sheet=2))


def test_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("雨量")
    for r, row in enumerate(SHEET):
        for c, value in enumerate(row):
            style = xlwt.easyxf(num_format_str="yyyy-mm-dd hh:mm" if c == 1 else "general")
            sheet.write(r, c, value, style)
    book.save(tmp_path / "rain.xls")
    check(from_file(tmp_path / "rain.xls"))


def test_time_cells_and_true_numbers_in_a_workbook(tmp_path):
    day = date(2014, 8, 19)
    rows = [
        ["date", "time", "A"],
        [day, time(22), 1.234],
        [day, time(23), "2,5"],
        [day, datetime(1900, 1, 1), 0],
    ]
    record = from_file(workbook(tmp_path / "a.xlsx", Rain=rows), decimal=",")
    assert_array_equal(record.depths[:, 0], [1.234, 2.5, 0])
    assert record.edges[2] == np.datetime64("2014-08-20T00:00")


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ('a,b\n1,"1,200"\n2,"2,500.5"\n', [1200, 2500.5]),
        ("a;b\n1;1.200\n2;2.500,5\n", [1200, 2500.5]),
        ("a;b\n0,5;1,200\n2;7\n", [1.2, 7]),
        ("a;b\n1;1\u00a0200,5\n2;−1e2\n", [1200.5, -100]),
        ("a,b\n1,1.200\n2,7\n", [1.2, 7]),
        ("b\n1,5\n2,25\n", [1.5, 2.25]),
    ],
)
def test_decimal_and_thousands_marks(write, content, expected):
    assert_array_equal(read_table(TableSource(file=write(content))).numbers("B"), expected)


@pytest.mark.parametrize(("mark", "expected"), [(".", 1200), (",", 1.2)])
def test_an_undecidable_mark_is_asked_for(write, mark, expected):
    path = write("a;b\n1;1,200\n2;7\n")
    with pytest.raises(InputError, match=r"line 2, column b.*`decimal`"):
        read_table(TableSource(file=path)).numbers("b")
    assert read_table(TableSource(file=path, decimal=mark)).numbers("b")[0] == expected


def test_a_class_table(write):
    content = 'Land use\nCode,Name,Root depth (mm)\n1,"forest, mixed",-9\n#2,草地,M\n3,crop,800\n'
    table = read_table(TableSource(file=write(content), missing=[-9, "m"]))
    assert table.texts("NAME") == table.texts(2) == ["forest, mixed", "草地", "crop"]
    assert_array_equal(table.numbers("root_depth"), [np.nan, np.nan, 800])
    with pytest.raises(InputError, match=r"no column 'soil'.*Code, Name"):
        table.numbers("soil")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("0.5", "about 5"), "line 2, column North: 'about 5' is not a number"),
        (CLEAN.replace("0.5", "1_0"), "line 2, column North"),
        (CLEAN.replace("0.5", "1e999"), "line 2, column North.*too large"),
        (CLEAN.replace("0.5", "0,5"), "line 2: the row has 4 cells where 3"),
        (CLEAN.replace("NA", "").replace(",", " "), "line 3: the row has 2 cells where 3"),
        (CLEAN.replace("0.5", '"0.5'), "line 2: a quotation mark"),
        (CLEAN.replace("2014-08-19 12:00", "noon"), "line 2, column time: 'noon' is not a date"),
        (CLEAN.replace("South", "North"), "two gauges are called"),
        (HEADER, "no rows of data"),
        ("", "holds no table"),
        ("PK\x03\x04broken", "workbook cannot be read"),
        ("<html><table>", "web page"),
    ],
)
def test_damage_is_named_not_skipped(rain, content, message):
    with pytest.raises(InputError, match=message):
        rain(content)


def test_a_short_row_is_reported(rain, said):
    check(rain(CLEAN.replace(",NA", "")))
    assert "fewer cells than the header, first line 3" in said()


def test_absent_files_and_limits(write, tmp_path, monkeypatch):
    with pytest.raises(InputError, match="no such file"):
        from_file(tmp_path / "none.csv")
    with pytest.raises(InputError, match="cannot be read"):
        from_file(tmp_path)
    monkeypatch.setattr(cells, "_BYTES_PER_CELL", 1e15)
    with pytest.raises(InputError, match="GB is available"):
        from_file(write(CLEAN))
    monkeypatch.setattr(cells, "_BYTES_PER_CELL", 1)
    monkeypatch.setattr(cells, "MAX_CELLS", 10)
    for path in (write(CLEAN), workbook(tmp_path / "a.xlsx", Rain=SHEET)):
        with pytest.raises(InputError, match="cells, and the limit is 10"):
            from_file(path)
    monkeypatch.setattr(text, "MAX_FILE_BYTES", 10)
    with pytest.raises(InputError, match="MB, and the limit is"):
        from_file(write(CLEAN))
