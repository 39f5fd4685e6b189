from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from feedercast.edge.config.event_file import read_event_file
from feedercast.edge.errors import FeedercastError
from feedercast.tools.reading.inputs.events import read_events
from feedercast.tools.reading.options import ReadOptions
from support.daemon import ZONE, bundle

FILES = [
    "name,from,to,change\nshutdown,2025-10-25,2025-10-26,-60%\nmatch,2025-03-30 02:30,2025-03-30T04:00+02:00,0.2 MW",
    'shutdown,2025-08-04,2025-08-15\n"fair, spring",2025-04-01 8:00,2025-04-01 18:00,30\n\n# to come\n',
    "\ufeffWorks calendar;;;\r\nStart;End;Event;Change (MW)\r\n4.8.2025;15.08.2025;shutdown;-0,25\r\n;;;\r\n",
    "name\tfrom\tto\tnote\nRamadan\t2025/3/1\t\tone day\n",
    "fair; spring,2025-10-26 02:30,2025-10-26 24:00\n",
    "name,from,to\n",
]


@pytest.fixture
def read(tmp_path):
    """Read a file as the daemon does, and check that the desk agrees."""

    def read_both_ways(text):
        (file := tmp_path / "events.csv").write_bytes(text.encode())
        events = read_event_file(file, bundle())
        assert list(events) == read_events(file, ReadOptions(timezone=ZONE), "kW")
        return events

    return read_both_ways


@pytest.mark.parametrize(("text", "count"), list(zip(FILES, [2, 2, 1, 1, 1, 0], strict=True)))
def test_the_daemon_reads_a_file_as_the_desk_does(read, text, count):
    assert len(read(text)) == count


@pytest.mark.parametrize(
    "start",
    [
        *("14/08/2025 18:30", "8/14/2025 6:30 PM", "14 Aug 2025 18:30", "Thursday, August 14, 2025 6:30 pm"),
        *("14.8.2025 18.30", "20250814T183000", "2025-08-14 16:30 UTC", "2025-08-14 18:30 CEST", "45883.7708333"),
        "1755189000",
    ],
)
def test_a_time_is_read_in_any_usual_spelling(read, start):
    (event,) = read(f"fair;{start};2025-08-15")
    assert event.start == datetime(2025, 8, 14, 18, 30, tzinfo=ZoneInfo(ZONE)).timestamp()
    assert event.end == datetime(2025, 8, 16, tzinfo=ZoneInfo(ZONE)).timestamp()


@pytest.mark.parametrize(
    ("text", "change"),
    [
        ("a,2025-08-04,,-1.200", -1.2),
        ("a;2025-08-04;;-1.200\nb;2025-08-05;;0,5", -1200),
        ("a;2025-08-04;;-1.200\nb;2025-08-05;;0.5", -1.2),
        ("a;2025-08-04;;-1200", -1200),
        ("a;2025-08-04;;-1.2000", -1.2),
        ("a;2025-08-04;;−1 200,5 kW", -1200.5),
        ("name;from;to;change_MW\na;2025-08-04;;(0,25)", -250),
    ],
)
def test_a_change_is_read_by_the_decimal_mark_that_the_file_shows(read, text, change):
    assert read(text)[0].add == change


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("", "keep that header"),
        ("shutdown,04/08/2025,05/08/2025", "line 1: .* several ways: write 2025-08-04 or 2025-04-08"),
        ("name,from,to\nshutdown,2025-08-05,2025-08-01", "line 2: `from` must be before"),
        ("shutdown,2025-08-04,2025-08-05,-0,5", "too many cells"),
        ("shutdown,2025-08-04,2025-08-05,half", "a share such as"),
        ("shutdown;2025-08-04;2025-08-05;-1.200", r"thousands or decimals: write -1200 or -1\.2000"),
        ('shutdown,2025-08-04,2025-08-05,"1,200"', "thousands or decimals"),
        ("name,from (UTC),to (UTC)\nshutdown,2025-08-04 08:00,2025-08-05", "end each time with Z"),
    ],
)
def test_a_doubtful_file_gets_the_same_cure_from_both(tmp_path, text, cure):
    (file := tmp_path / "events.csv").write_text(text)
    with pytest.raises(FeedercastError, match=f"events.csv.*{cure}"):
        read_event_file(file, bundle())
    with pytest.raises(FeedercastError, match=f"events.csv.*{cure}"):
        read_events(file, ReadOptions(timezone=ZONE), "kW")


@pytest.mark.parametrize("encoding", ["utf-16", "cp1252"])
def test_the_daemon_asks_for_utf_8(tmp_path, read, encoding):
    (file := tmp_path / "events.csv").write_bytes("Mühle,2025-08-04".encode(encoding))
    with pytest.raises(FeedercastError, match="save it as UTF-8"):
        read_event_file(file, bundle())
    assert read("Mühle,2025-08-04")[0].name == "Mühle"


@pytest.mark.parametrize("header", ["fed_from", "Fed from", "FedFrom", "supplied by", "Transferred to"])
@pytest.mark.parametrize("change", ["40%", "-40 %"])
def test_a_transfer_names_its_taker_in_any_column_and_its_sign_does_not_matter(tmp_path, header, change):
    rows = [f"Name;{header};From;To;Change", f"works; oak ;2025-03-25;2025-03-28;{change}", "fair;-;2025-04-01;;10%"]
    (file := tmp_path / "events.csv").write_text("\n".join(rows))
    events = read_event_file(file, bundle())
    assert [(event.name, event.share, event.fed_from) for event in events] == [
        ("works", -0.4, "oak"),
        ("fair", 0.1, ""),
    ]
    assert list(events) == read_events(file, ReadOptions(timezone=ZONE), "kW")
