import numpy as np
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.columns.numbers import numbers_in
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.options import ReadOptions


@pytest.fixture
def read(saved):
    def numbers(*spellings, separator=";", decimal=None, notes=None):
        rows = [f'{2000 + row}{separator}"{spelling}"' for row, spelling in enumerate(spellings)]
        cells = read_cells(saved([f"year{separator}load", *rows]))
        return numbers_in(cells, cells.column("load", "--column"), ReadOptions(decimal=decimal), notes).tolist()

    return numbers


@pytest.mark.parametrize("separator", ",;\t")
@pytest.mark.parametrize(
    "spelling",
    [
        "-1234.5",
        "-1234,5",
        "-1,234.5",
        "-1.234,5",
        "-1\u202f234,5",
        "-1’234.5",
        "−1234.5",
        "-1.2345E3",
        "(1,234.5)",
        "1234.5-",
        "-１２３４.５",
    ],
)
def test_a_number_in_any_spelling(spelling, separator, read):
    assert read("0", spelling, separator=separator) == [0, -1234.5]


@pytest.mark.parametrize(
    "word", ["NaN", "null", "true", "false", "unavailable", "inf", "1e999", "#N/A", "-", "ca. 12", "1.2.3", "2٣"]
)
def test_what_is_not_a_number_is_missing_and_counted(word, read):
    notes = []
    np.testing.assert_equal(read("1.5", word, "", "12,5", separator=",", notes=notes), [1.5, np.nan, np.nan, 12.5])
    assert notes == [f"'load' has no number in 1 cell, such as {word!r} in line 3: taken as missing"]


def test_other_cells_settle_a_doubtful_one(read):
    assert read("1,234", "0,987") == [1.234, 0.987]
    assert read("1.234", "1.250,5") == [1234, 1250.5]
    assert read("998", *["1.002"] * 30) == [998, *[1002] * 30]


@pytest.mark.parametrize(("spelling", "decimal"), [("1,234", "comma"), ("1.234", "point")])
def test_a_number_that_stays_doubtful_names_the_flag(spelling, decimal, read):
    with pytest.raises(DataError, match=rf"'{spelling}' in line 2.*--decimal"):
        read(spelling, spelling)
    assert read(spelling, spelling, decimal=decimal) == [1.234, 1.234]


def test_between_commas_a_comma_marks_thousands_and_a_note_says_so(read):
    notes = []
    assert read("14,655", "15,800", separator=",", notes=notes) == [14655, 15800]
    assert "--decimal comma" in notes[0]


def test_a_unit_in_the_cells_is_the_columns(read):
    assert read("12.5 kW", "13 kW") == [12.5, 13]
    assert read("950 W", "1.2 kW") == [950, 1200]
