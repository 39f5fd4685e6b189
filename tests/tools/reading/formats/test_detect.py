import bz2
import csv
import gzip
import io
import lzma
import random
import zipfile

import openpyxl
import pandas as pd
import pytest

from feedercast.edge.errors import ConfigError, DataError, FeedercastError
from feedercast.tools.reading.columns.numbers import numbers_in
from feedercast.tools.reading.formats import files
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

UTC = ReadOptions(timezone="UTC")


def zipped(*members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for number, member in enumerate(members):
            archive.writestr(f"{number}.csv", member)
    return buffer.getvalue()


def after_header(line):
    return lambda text: text.replace("\n", f"\n{line}\n", 1)


SAVINGS = {
    "semicolons and decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "tabs": lambda text: text.replace(",", "\t"),
    "bars": lambda text: text.replace(",", "|"),
    "spaces": lambda text: text.replace(" 0", "T0").replace(" 1", "T1").replace(" 2", "T2").replace(",", "   "),
    "padding": lambda text: text.replace(",", " , "),
    "windows": lambda text: "\ufeff" + text.replace("\n", "\r\n"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-le"),
    "cp1252": lambda text: ("Zählerstände\n" + text).encode("cp1252"),
    "title": lambda text: "Report\nFrom,2024-01-01\n2024-02-01,exported\n\n" + text,
    "excel's separator line": lambda text: "sep=,\n" + text,
    "commented header": lambda text: "# " + text,
    "no header": lambda text: text.partition("\n")[2],
    "units row": after_header(",kW"),
    "empty rows": lambda text: text.replace("\n", "\n\n  \n,\n", 5),
    "first stamp spoilt": after_header("#VALUE!,12"),
    "total": lambda text: text + "Total,123456\n",
    "repeated header": lambda text: text + text,
    "trailing separators": lambda text: text.replace("\n", ",\n"),
    "zeros of a power cut": lambda text: text + "\0" * 900,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "zip": zipped,
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_a_table_is_saved_does_not_change_it(saving, saved, history, assert_read):
    expected = history()
    assert_read(read_history(saved(SAVINGS[saving](expected.to_csv(index=False)))), expected)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("time,load\n", "no rows of data"),
        ("load\n1\n2\n", "only one column"),
        ('{"time": [1, 2]}', "JSON"),
        (random.Random(0).randbytes(5000), "not a table"),
        (gzip.compress(b"time,load\n" * 999)[:-20], "cut off"),
        (b"PAR1 and no more", "cut off"),
        (b"\xd0\xcf\x11\xe0 old", r"\.xlsx"),
        (zipped("a", "b"), "2 files"),
        ("time,load\n2024-01-01T00:00Z,12\n2024-01-01T01:00Z,12,5\n", "line 3 has more cells"),
        ('time,load\n2024-01-01T00:00Z,"12\n' + "2024-01-01T01:00Z,12\n" * 99, "quote"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 20 else "",
)
def test_what_is_no_table_is_refused_by_name(content, message, saved):
    with pytest.raises(DataError, match=rf"load\.csv: .*{message}"):
        read_history(saved(content))


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    with pytest.raises(DataError, match="no such file"):
        read_history(tmp_path / "absent.csv")
    with pytest.raises(DataError, match="directory"):
        read_history(tmp_path)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, zipped])
def test_a_file_past_the_size_limit_is_refused_packed_or_not(pack, saved, monkeypatch):
    monkeypatch.setattr(files, "MAX_BYTES", 2**20)
    with pytest.raises(DataError, match="over 1 MiB"):
        read_history(saved(pack(b"0" * (2**20 + 1))))


def test_another_encoding_is_named(saved):
    path = saved("год;нагрузка\n2020;5\n2021;6\n".encode("cp1251"))
    assert list(read_cells(path, ReadOptions(encoding="cp1251")).table) == ["год", "нагрузка"]
    with pytest.raises(ConfigError, match="--encoding"):
        read_cells(path, ReadOptions(encoding="cyrillix"))


def test_a_small_table_keeps_its_line_numbers(saved):
    cells = read_cells(saved("Annual peaks\n\nYear;Peak (MW)\n2019;1.204,5\n\n2020;1.310\n"))
    assert cells.title == ("Annual peaks",)
    assert list(cells.table.index) == [4, 6]
    assert list(numbers_in(cells, cells.column("peak", "--column"))) == [1204.5, 1310]


def test_parquet_is_read_with_its_index(tmp_path, history, assert_read):
    expected = history(zone="Asia/Tokyo")
    expected.set_index("time").to_parquet(tmp_path / "load.parquet")
    assert_read(read_history(tmp_path / "load.parquet"), expected)


def test_the_sheet_of_readings_is_found_or_asked_for(tmp_path, history, assert_read):
    expected, path = history(), tmp_path / "load.xlsx"
    book = openpyxl.Workbook()
    book.active.append(["Exported", "2024-02-01"])
    for name in ("North", "South"):
        sheet = book.create_sheet(name)
        sheet.append(["Date", "Time", "kW"])
        for time, load in expected.itertuples(index=False):
            sheet.append([time.date(), time.time(), load])
        book.save(path)
        assert_read(
            read_history(path, UTC if name == "North" else ReadOptions(timezone="UTC", sheet="south")), expected
        )
    with pytest.raises(DataError, match="--sheet one of 'North', 'South'"):
        read_history(path, UTC)


@pytest.mark.slow
def test_a_damaged_file_is_read_or_refused_without_a_traceback(saved, history):
    table = history(days=1).assign(temperature=5.5)
    local = table.assign(time=table["time"].dt.strftime("%d.%m.%Y %H:%M"))
    chance, outcomes = random.Random(0), set()
    for _ in range(100):
        data = bytearray(chance.choice([table, local]).to_csv(index=False).encode()[: chance.choice([60, 150, 9999])])
        for _ in range(chance.randint(1, 6)):
            place = chance.randrange(len(data))
            data[place : place + chance.randint(0, 3)] = chance.choices(b'0129,;:.-+"\n e\xff', k=chance.randint(0, 4))
        try:
            outcomes.add(isinstance(read_history(saved(bytes(data)), UTC).table, pd.DataFrame))
        except FeedercastError:
            outcomes.add(False)
    assert outcomes == {True, False}


@pytest.mark.parametrize("area", ["BZN|XX", "north; south", "a\tb"])
@pytest.mark.parametrize("quoting", [csv.QUOTE_ALL, csv.QUOTE_MINIMAL])
def test_a_separator_inside_a_cell_is_not_the_files(area, quoting, saved, history, assert_read):
    table = history().assign(area=area, remark="ok")[["time", "area", "load", "remark"]]
    assert_read(read_history(saved(table, quoting=quoting)), history())


@pytest.mark.parametrize(("line", "blames_commas"), [("12,5", True), ("12.5,estimated", False)])
def test_decimal_commas_are_blamed_only_where_there_may_be_some(line, blames_commas, saved):
    with pytest.raises(DataError, match="line 3 has more cells") as refusal:
        read_history(saved(["time,load", "2024-01-01T00:00Z,12", f"2024-01-01T01:00Z,{line}"]))
    assert ("hold commas" in str(refusal.value)) == blames_commas


@pytest.mark.parametrize("place", [0, 1, 150])
def test_one_line_of_thousands_of_commas_is_refused(place, saved, history):
    lines = history(days=60).to_csv(index=False).splitlines()
    lines[place] += "," * 4900
    with pytest.raises(DataError, match=f"line {place + 1} has 4,902 cells"):
        read_history(saved(lines))


@pytest.mark.parametrize("saving", ["windows", "old mac", "utf-16", "empty rows", "total", "repeated header"])
def test_blocks_may_end_anywhere(saving, saved, history, assert_read, monkeypatch):
    expected = history()
    path = saved(SAVINGS[saving](expected.assign(remark='ü "x"\ny').to_csv(index=False)))
    lines = list(read_cells(path).table.index)
    monkeypatch.setattr(files, "BLOCK_CHARACTERS", 1001)
    assert_read(read_history(path), expected)
    assert list(read_cells(path).table.index) == lines


@pytest.mark.parametrize(
    ("name", "encoding", "unit", "factor"), [("実績(万kW)", "cp932", "kW", 1e4), ("Нагрузка (МВт)", "cp1251", "MW", 1)]
)
def test_garbled_names_ask_for_the_encoding(name, encoding, unit, factor, saved, history, assert_read):
    path = saved(history().rename(columns={"load": name}), encoding=encoding)
    with pytest.raises(DataError, match=r"looks garbled.*--encoding"):
        read_history(path)
    reading = read_history(path, ReadOptions(encoding=encoding))
    assert reading.unit == unit
    assert_read(reading, history().eval(f"load = load * {factor}"))


def test_western_names_are_not_taken_for_garbled(saved, history, assert_read):
    text = "Größe – Määrä, medição, 20\xa0°C\n———\n" + history().to_csv(index=False)
    assert_read(read_history(saved(text.encode("cp1252"))), history())


def test_edifact_is_named(saved):
    with pytest.raises(DataError, match=r"MSCONS.*CSV"):
        read_history(saved("\ufeff\r\nUNA:+.? 'UNB+UNOC:3+1:500+2:500+250115:0610+R1'UNH+1+MSCONS:D:04B:UN:2.4b'"))


@pytest.mark.parametrize(
    ("remarks", "text"),
    [(30, "measured; or else, where it says so, estimated"), (300, "measured; or else, estimated"), (60, "")],
)
def test_a_short_table_may_stand_above_a_long_legend(remarks, text, saved, history, assert_read, tmp_path):
    expected = history()[:12]
    lines = [*expected.to_csv(index=False).splitlines(), "", "Legend"]
    lines += [
        f"Code {number}: {text}" if text else "Note: values before 2020-01-01 are estimates"
        for number in range(remarks)
    ]
    assert_read(read_history(saved(lines)), expected)
    book = openpyxl.Workbook()
    for line in lines:
        book.active.append(line.split(","))
    book.save(tmp_path / "load.xlsx")
    assert_read(read_history(tmp_path / "load.xlsx"), expected)
