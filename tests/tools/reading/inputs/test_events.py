import io
from datetime import date, datetime

import openpyxl
import pandas as pd
import pytest

from feedercast.edge.errors import FeedercastError
from feedercast.edge.events import Event
from feedercast.tools.reading.inputs.events import read_events
from feedercast.tools.reading.options import ReadOptions

BERLIN = ReadOptions(timezone="Europe/Berlin")


def at(local):
    return int(pd.Timestamp(local, tz="Europe/Berlin").timestamp())


EVENTS = [
    Event("shutdown", at("2024-08-05"), at("2024-08-17")),
    Event("match", at("2024-09-14 18:30"), at("2024-09-14 22:00"), add=1.5),
    Event("shutdown", at("2024-10-27"), at("2024-10-28"), share=-0.6),
]
CLEAN = """name,from,to,change
shutdown,2024-08-05,2024-08-16,
match,2024-09-14 18:30,2024-09-14 22:00,1.5
shutdown,2024-10-27,2024-10-27,-60%
"""
SAVINGS = {
    "clean": CLEAN,
    "no header, ragged": CLEAN.partition("\n")[2].replace(",\n", "\n"),
    "a header without the change": CLEAN.replace(",change", ""),
    "windows": ("\ufeff" + CLEAN.replace(",", " , ").replace("\n", "\r\n\r\n")),
    "utf-16 and tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "title and comments": "Calendar\nSaved,2024-07-01\n\n" + CLEAN + "# match,2024-01-01,2024-01-02\n,,,\n",
    "twice": CLEAN + CLEAN,
    "german": "Ereignis;Von;Bis;Änderung\nshutdown;05.08.2024;16.08.2024\nShutdown;27.10.2024;;−60 %\n"
    "match;14.09.2024 18:30;14.09.2024 22:00;1,5\n",
    "calendar": "Start Date,Start Time,End Date,End Time,Subject,Place,Change\n8/5/2024,,8/16/2024,,shutdown,Hall,\n"
    "9/14/2024,6:30 PM,9/14/2024,10:00 PM,match,,+1500 W\n10/27/2024,,10/28/2024,12:00 AM,shutdown,,-60%\n",
    "offsets": CLEAN.replace(" 18:30", "T16:30:00Z").replace(" 22:00", "T22:00+02:00"),
}


@pytest.mark.parametrize("saving", SAVINGS)
def test_the_way_events_are_saved_does_not_change_them(saving, saved):
    assert read_events(saved(SAVINGS[saving]), BERLIN, "kW") == EVENTS


def test_a_workbook_shows_bare_dates_and_shares_by_its_formats(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Event", "Start", "End", "Change"])
    book.active.append(["shutdown", date(2024, 8, 5), date(2024, 8, 16)])
    book.active.append(["match", datetime(2024, 9, 14, 18, 30), datetime(2024, 9, 14, 22), 1.5])
    book.active.append(["shutdown", date(2024, 10, 27), datetime(2024, 10, 28), -0.6])
    book.active["D4"].number_format = "0%"
    book.save(tmp_path / "events.xlsx")
    assert read_events(tmp_path / "events.xlsx", BERLIN, "kW") == EVENTS


def test_events_come_from_a_frame_or_from_tuples():
    frame = pd.read_csv(io.StringIO(CLEAN))
    tuples = [
        ("shutdown", date(2024, 8, 5), date(2024, 8, 16)),
        ("match", at("2024-09-14 18:30"), pd.Timestamp("2024-09-14 20:00Z"), 1.5),
        ("shutdown", "2024-10-27", datetime(2024, 10, 28), "-60%"),
    ]
    for source in (frame, frame.set_index("name"), tuples):
        assert read_events(source, BERLIN, "kW") == EVENTS
    assert read_events(pd.read_csv(io.StringIO(CLEAN), parse_dates=["from", "to"], nrows=1), BERLIN, "kW") == EVENTS[:1]


def test_a_list_may_be_empty_and_an_event_endless(saved):
    assert read_events(saved("name,from,to\n"), BERLIN, "kW") == read_events([], BERLIN, "kW") == []
    assert read_events(saved("closed,2024-08-05,9999-12-31"), BERLIN, "kW")[0].end == at("2200-01-01")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fair,01/02/2024,03/04/2024", "line 2: the date '01/02/2024'.*write 2024-02-01 or 2024-01-02"),
        ("fair,2024-02-30,2024-03-01", "line 2: '2024-02-30' is no time"),
        ("fair,soon,later", "line 2: 'soon' is no time"),
        ("fair,2024-03-02,2024-03-01", "line 2: `from` must be before"),
        ("fair", "line 2 has no time"),
        (",2024-03-01,2024-03-01", "line 2 has no name"),
        ("fair,2024-03-01,2024-03-01,half", "line 2: change is 'half'.*-60%"),
        ("fair,2024-03-01,2024-03-01,5 A", "line 2: change: 5 A cannot become kW.*give it in kW"),
        ("fair,2024-03-01,2024-03-01,#DIV/0!", "line 2: change is .#DIV/0!.: write a number in kW"),
        ("fair,2024-03-01,2024-03-01,1,5", "line 2 has too many cells"),
        ("fair,2024-03-01,2024-03-01\n" * 10_001, "over 10,000"),
    ],
    ids=lambda text: text[:34],
)
def test_a_line_that_is_no_event_is_refused_by_its_number(line, message, saved):
    with pytest.raises(FeedercastError, match=rf"load\.csv: .*{message}"):
        read_events(saved(["name,from,to,change", line]), BERLIN, "kW")


def test_a_name_may_be_wrapped_in_its_cell(saved):
    (event,) = read_events(saved('name,from,to\n"summer\nshutdown",2024-08-05,2024-08-16\n'), BERLIN, "kW")
    assert event.name == "summer shutdown"


def test_the_order_of_dates_may_be_given_at_the_desk(saved):
    options = ReadOptions(timezone="Europe/Berlin", date_order="mdy")
    assert read_events(saved("fair,01/02/2024,03/04/2024"), options, "kW")[0].start == at("2024-01-02")


def test_garbled_names_are_refused(saved):
    with pytest.raises(FeedercastError, match="save it as UTF-8"):
        read_events(saved("ремонт,2024-08-05".encode("cp1251")), BERLIN, "kW")
