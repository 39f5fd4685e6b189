import json

import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.formats import detect
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.inputs.table import read_weather
from feedercast.tools.reading.options import ReadOptions

TIMES = pd.date_range("2024-01-10", periods=48, freq="1h", tz="UTC")
ROWS = [(time.isoformat(), int(time.timestamp()), 100.5 + 7 * row % 31) for row, time in enumerate(TIMES)]
LOAD = [load for _, _, load in ROWS]
RECORDS = [{"date": stamp, "value": load} for stamp, _, load in ROWS]
DOCUMENTS = {
    "records": [{"t": 1000 * unix, "power_w": load, "ok": True} for _, unix, load in ROWS],
    "in an envelope": {"id": 7, "from": ROWS[0][0], "energy": {"timeUnit": "HOUR", "unit": "Wh", "values": RECORDS}},
    "nested records": [{"Time": stamp, "ENERGY": {"Power": {"value": load, "unit": "W"}}} for stamp, _, load in ROWS],
    "numbers as text": {
        "reading_type": {"unit": "W"},
        "rows": [{**row, "value": str(row["value"])} for row in RECORDS],
    },
    "columns": {"times": [stamp for stamp, _, _ in ROWS], "values": LOAD, "uom": "W"},
    "pairs": {"result": [{"metric": {"name": "power_watts"}, "values": [[unix, load] for _, unix, load in ROWS]}]},
    "pairs, value first": [{"target": "feeder.power.W", "datapoints": [[load, unix] for _, unix, load in ROWS]}],
    "named rows": {"series": [{"columns": ["time", "W"], "values": [[stamp, load] for stamp, _, load in ROWS]}]},
    "a header row": [["time", "W"], *([stamp, load] for stamp, _, load in ROWS)],
    "by stamp": {"unit": "W", "data": {stamp: load for stamp, _, load in ROWS}},
    "by day": [
        {"day": day, "unit": "W", "hours": [{"hour": hour, "value": LOAD[24 * number + hour]} for hour in range(24)]}
        for number, day in enumerate(["2024-01-10", "2024-01-11"])
    ],
    "a start and a step": {"start": ROWS[0][0], "resolution": "PT1H", "unit": "W", "values": LOAD},
    "states": [
        [
            {
                "entity_id": "sensor.p",
                "state": load,
                "attributes": {"unit_of_measurement": "W"},
                "last_changed": stamp,
                "last_reported": stamp,
            }
            for stamp, _, load in [*ROWS, ("2024-01-12T00:00:00+00:00", 0, 1)]
        ]
    ],
}
FRAME = pd.DataFrame({"Power (W)": LOAD}, TIMES)
TEXTS = {name: json.dumps(document, indent=1) for name, document in DOCUMENTS.items()}
TEXTS |= {
    f"pandas {way}": FRAME.to_json(orient=way, date_format="iso") for way in ("columns", "index", "split", "table")
}
TEXTS["pandas by row"] = FRAME.reset_index(names="time").to_json(date_format="iso")
TEXTS["lines"] = "\ufeff" + "".join(json.dumps(record) + "\r\n\r\n" for record in DOCUMENTS["nested records"])
TEXTS["edited"] = "// from the portal\n" + TEXTS["records"].replace("true", "true,")
TEXTS["lines, the last cut off"] = TEXTS["lines"] + '{"Time": "2024-01-1'


@pytest.mark.parametrize("name", TEXTS)
def test_the_readings_are_found_in_any_shape(name, saved):
    reading = read_history(saved(TEXTS[name]), ReadOptions(timezone="UTC"))
    assert (reading.unit, list(reading.table.index)) == ("W", list(TIMES))
    assert list(reading.table["load"]) == LOAD


@pytest.mark.parametrize("by_key", [False, True])
def test_several_series_are_chosen_or_added(by_key, saved):
    series = {"Purchased": RECORDS, "FeedIn": [{**row, "value": 0.5} for row in RECORDS]}
    meters = series if by_key else [{"type": name, "values": rows} for name, rows in series.items()]
    path = saved(json.dumps({"unit": "W", "meters": meters}))
    with pytest.raises(DataError, match="=Purchased - FeedIn'"):
        read_history(path)
    assert list(read_history(path, ReadOptions(select="Purchased - FeedIn")).table["load"] + 0.5) == LOAD


def test_null_and_true_are_missing(saved):
    records = [{**row, "value": value} for row, value in zip(RECORDS, [1, None, True, 4], strict=False)]
    assert list(read_history(saved(json.dumps(records))).table["load"].isna()) == [False, True, True, False]


def test_open_meteos_answer_is_a_weather_file(saved):
    hourly = {"time": [f"2024-01-10T{hour}:00" for hour in (10, 11, 12)], "wind_speed_10m": [36, 72, 18]}
    answer = {"utc_offset_seconds": 3600, "hourly_units": {"wind_speed_10m": "km/h"}, "hourly": hourly}
    assert read_weather(saved(json.dumps(answer))).loc["2024-01-10T10:00Z", "wind"] == pytest.approx(20)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (TEXTS["records"][:-30], "cut off or damaged in line"),
        ('{"error": "log in first"}', "without a list of times"),
        ("[" * 100_000, "nested too deeply"),
        (json.dumps([{"t": ROWS[0][0], f"field {number}": 1} for number in range(6000)]), "too many different fields"),
        ("[{}" + " " * 2**20 + "]", "over 1 MiB of JSON"),
    ],
    ids=lambda text: text[:20],
)
def test_other_json_is_refused(text, message, saved, monkeypatch):
    monkeypatch.setattr(detect, "MAX_DOCUMENT_BYTES", 2**20)
    with pytest.raises(DataError, match=message):
        read_history(saved(text))
