import sys
from pathlib import Path

from feedercast.tools.bench import fleet
from support.broker import needs_mosquitto


@needs_mosquitto
def test_every_site_of_a_small_fleet_is_served_on_its_new_reading(monkeypatch):
    """`measure` returns only once each forecast stands on the slot's reading and on weather."""
    for name, seconds in (("TIMEOUT", 120), ("REST_SECONDS", 0.3), ("IDLE_SECONDS", 0.1)):
        monkeypatch.setattr(fleet, name, seconds)
    figures = fleet.measure({"now": Path(sys.executable)}, sites=3, slots=1)
    assert 20 < figures["now"]["MiB"] < 300
