"""Stories of all that may happen to a daemon, in random order, against a plain model of its record.

The daemon's own rounds and SQLite are real. `make soak` runs many long stories; the suite runs a few short ones.
"""

import math
import os
import random
import shutil
from functools import cache

import numpy as np
import pytest

from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.record.reader import Record
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, START, STEP, agree, bundle, history, reading, weather, write_config

STORIES, DAYS = (40, 60) if os.environ.get("SOAK") else (2, 20)
KEEP_DAYS, LONGEST_BACKLOG, HOLD = 14, 9 * DAY, 6 * HOUR
TOP = f"commands = true\n[record]\nkeep_days = {KEEP_DAYS}"
SITES = """meter = ["power", { topic = "mean", kind = "mean" }, { topic = "counter", kind = "counter", unit = "kWh" }]
[[site]]
bundle = "../oak.fcb"
check_meter = false
meter = { topic = "on-change", preset = "home-assistant" }"""
PLANNED = 'meter = "meter"\nweather = "weather"\nknown = { price = "price", pump = { topic = "plan", otherwise = 0 } }'
METERS = ("power", "mean", "counter")


@cache
def load_of(slot):
    return float(history().load[slot])


class Story:
    """Elm has three meters that stamp their samples and keep what they cannot send. Oak's tells only of changes."""

    def __init__(self, site, seed):
        self.site, self.chance, self.log = site, random.Random(seed), []
        self.time, self.offset = START, 0  # the true time, at a slot's start; and how wrong the daemon's clock is
        self.register, self.value = 50_000.0, 0.0
        self.unsent = {meter: [] for meter in METERS}
        self.offline = set()
        self.queue = None  # at the broker, while the daemon is down
        # The model: what the daemon has been given and must have, and oak's true load.
        self.given, self.excluded, self.oak, self.oak_heard = set(), set(), {}, set()
        self.known_until = 0  # oak's value, to a daemon that has been listening since it changed
        self.saved = None  # the model as the disk has it, while that fails

    def deliver(self, meter, samples):
        if self.queue is not None:
            self.queue.append((meter, samples))
        elif samples:
            self.site.send(meter, samples)
            self.given |= {(meter, sample["time"]) for sample in samples}

    def measure(self, meter, time, value):
        self.unsent[meter].append({"time": time, "value": value})
        if meter not in self.offline:
            self.deliver(meter, self.unsent[meter])
            self.unsent[meter] = []

    def pass_slots(self, count):
        for slot in range(self.time, self.time + count * STEP, STEP):
            listening = self.queue is None and not self.offset
            if not listening:
                self.known_until = 0
            if self.chance.random() < 0.2 and not self.offset:
                self.value = self.chance.uniform(100, 900)
                if listening:
                    self.site.now = slot
                    self.site.send("on-change", str(self.value))
                    self.known_until = slot + HOLD
            self.oak[slot] = self.value
            self.time, self.site.now = slot + STEP, slot + STEP + self.offset
            if self.time <= self.known_until:
                self.oak_heard.add(slot)
            self.register += 0.2 * load_of(slot) * STEP / HOUR
            self.measure("power", slot, 0.5 * load_of(slot))
            self.measure("mean", slot + STEP, 0.3 * load_of(slot))
            self.measure("counter", slot + STEP, self.register)
            if self.queue is None:
                self.site.daemon.fleet.sites["oak"].due = 0  # as it would be, three seconds on
                self.site.wait(0)
            for meter in METERS:
                if self.unsent[meter] and self.unsent[meter][0]["time"] < slot - LONGEST_BACKLOG and listening:
                    self.send_backlog(meter)

    def send_backlog(self, meter):
        """In parts, in any order, and some of them twice."""
        samples, size = self.unsent[meter], self.chance.choice([7, 48, 1000])
        parts = [samples[first : first + size] for first in range(0, len(samples), size)]
        if self.chance.random() < 0.3:
            self.chance.shuffle(parts)
        self.unsent[meter] = []
        self.offline.discard(meter)
        for part in parts + parts[: self.chance.randrange(2)]:
            self.deliver(meter, part)
            if self.chance.random() < 0.1:
                self.restart()

    def restart(self, slots=0, resumed=True, offset=0):
        self.site.kill()
        if self.saved:
            (self.given, self.excluded, self.oak_heard), self.saved = self.saved, None
        self.queue, self.known_until = [], 0
        self.pass_slots(slots)
        queue, self.queue, self.offset = self.queue, None, offset
        self.site.now = self.time + offset
        self.site.restart(resumed)
        for meter, samples in queue if resumed else ():
            self.deliver(meter, samples)

    def set_clock(self, offset):
        leap, self.offset, self.known_until = offset - self.offset, offset, 0
        self.site.leap(leap)

    def mend_disk(self):
        self.site.daemon.housekeeping.mend_store()
        self.saved = None

    # What may happen next.

    def on_time_passes(self):
        self.pass_slots(self.chance.choice([1, 5, 30, 100]))

    def on_meters_go_offline(self):
        self.offline |= set(self.chance.sample(METERS, self.chance.randint(1, 3)))

    def on_a_backlog_comes(self):
        self.send_backlog(self.chance.choice(METERS))

    def on_a_meter_loses_its_backlog(self):
        meter = self.chance.choice(METERS)
        if len(self.unsent[meter]) > 2:  # across one lost reading, a counter's energy is spread evenly
            self.unsent[meter] = []
            self.offline.discard(meter)
            self.pass_slots(2)

    def on_a_restart(self):
        self.restart(self.chance.choice([0, 3, 20, 120]), resumed=self.chance.random() < 0.8)
        self.pass_slots(2)

    def on_a_command(self):
        start = self.time - self.chance.randrange(10 * DAY // STEP) * STEP
        slots = set(range(start, stop := start + self.chance.randint(1, 60) * STEP, STEP))
        if self.chance.random() < 0.7:
            self.excluded |= slots
            command = {"command": "exclude", "from": iso(start + 300), "to": iso(stop - 300)}
        else:
            self.excluded -= slots
            command = {"command": "include", "from": iso(start), "to": iso(stop)}
        self.site.send("feedercast/elm/command", command)

    def on_the_clock_leaps_and_comes_back(self):
        self.set_clock(self.chance.choice([-5 * HOUR, -3 * DAY, 9 * HOUR, 40 * DAY]))
        self.pass_slots(self.chance.randint(0, 6))
        self.set_clock(0)

    def on_a_boot_with_the_clock_behind(self):
        self.restart(12, offset=-6 * HOUR)
        if self.chance.random() < 0.5:
            self.pass_slots(self.chance.randint(0, 3))
            self.set_clock(0)
        else:
            self.restart()

    def on_the_disk_fails_or_is_mended(self):
        if self.saved:
            self.mend_disk()
        else:
            self.site.break_disk()
            self.saved, self.broken_at = (set(self.given), set(self.excluded), set(self.oak_heard)), self.time
            self.pass_slots(3)

    def on_the_state_directory_is_removed(self):
        if not self.saved:
            shutil.rmtree(self.site.config.state)
            self.mend_disk()

    def step(self):
        events = [name for name in dir(self) if name.startswith("on_")]
        event = self.chance.choice([*events, *["on_time_passes"] * 4, "on_a_backlog_comes"])
        self.log.append((iso(self.time), event))
        getattr(self, event)()
        if self.saved and self.time > self.broken_at + DAY:
            self.mend_disk()
        if not self.saved:
            self.check_readings()

    def has_all_samples(self, slot):
        needed = {("power", slot), ("mean", slot + STEP), ("counter", slot), ("counter", slot + STEP)}
        return needed <= self.given

    def complete_slots(self):
        return {slot for slot in range(START, self.time, STEP) if self.has_all_samples(slot)}

    def check_readings(self):
        recent = self.time - KEEP_DAYS * DAY
        elm, oak, complete = self.site.readings(), self.site.readings("oak"), self.complete_slots()
        assert sorted(map(iso, elm.keys() - complete)) == [], "invented"
        assert [iso(slot) for slot, load in elm.items() if not math.isclose(load, load_of(slot))] == [], "wrong"
        assert sorted(iso(slot) for slot in complete - elm.keys() if slot >= recent) == [], "lost"
        assert [iso(slot) for slot, load in oak.items() if not math.isclose(load, self.oak[slot])] == [], "invented"
        assert sorted(iso(slot) for slot in self.oak_heard - oak.keys() if slot >= recent) == [], "lost"
        assert len(elm) <= (KEEP_DAYS + 3) * 48 + LONGEST_BACKLOG // STEP, "kept too long"

    def check_forecast(self):
        """The engine has learned from every reading once, though the record has let the old ones go."""
        forecaster, learned = Forecaster(bundle()), self.complete_slots() - self.excluded
        for slot in range(START, self.time, STEP):
            forecaster.observe(slot, load_of(slot), learn=slot in learned)
        assert agree(self.site.forecast["load"], forecaster.forecast().load)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(STORIES))
def test_no_reading_is_lost_and_none_invented(bench, tmp_path, seed):
    bundle(site="oak").save(tmp_path / "oak.fcb")
    story = Story(bench(top=TOP, site=SITES), seed)
    try:
        story.measure("counter", START, story.register)
        story.pass_slots(12)
        while story.time < START + DAYS * DAY:
            story.step()
            del story.site.published[:-200]
        story.mend_disk()
        for meter in METERS:
            story.send_backlog(meter)
        story.pass_slots(3)
        story.site.wait()
        story.check_readings()
        story.check_forecast()
    except AssertionError as failure:
        failure.add_note("\n".join(" ".join(entry) for entry in story.log[-12:]))
        raise


class Plans:
    """Weather, prices, a plan, dispatch, events and limits, through stops, moves, swaps and edits of the site list."""

    def __init__(self, site, seed):
        self.site, self.chance, self.log, self.time = site, random.Random(seed), [], START
        self.queue, self.retained, self.topic, self.has_oak, self.count = None, {}, "flex-0", False, 0
        self.temperature, self.price, self.pump, self.booked, self.events, self.limits = {}, {}, {}, {}, {}, {}
        self.on_weather()
        self.on_a_plan()

    def send(self, topic, payload):
        if not topic.endswith(("command", "meter")) and self.chance.random() < 0.5:
            self.retained[topic] = payload
        if self.queue is None:
            self.site.send(topic, payload)
        else:
            self.queue.append((topic, payload))

    def command(self, **command):
        self.send("feedercast/elm/command", command)

    def span(self, earliest):
        """Its slots, and its JSON with a number that no other message has."""
        start = self.time + self.chance.randrange(earliest, 200) * STEP
        stop, self.count = start + self.chance.randint(1, 30) * STEP, self.count + 1
        return range(start, stop, STEP), {"start": iso(start), "end": iso(stop), "number": self.count}

    def write_list(self):
        part = f'part = "{self.site.part}"' if self.site.part else ""
        oak = f'[[site]]\nbundle = "../oak.fcb"\nmeter = "meter"\n{part}' if self.has_oak else ""
        write_config(self.site.path.parent, "commands = true", f'{PLANNED}\ndispatch = "{self.topic}"\n{part}\n{oak}')

    def restart(self):
        """The broker sends what it has held, and then what it retains."""
        self.site.published.clear()
        self.site.restart(connected=False)
        backlog, self.queue = self.queue or [], None
        self.site.connect([*((*each, False) for each in backlog), *((*each, True) for each in self.retained.items())])

    def on_time_passes(self):
        for _ in range(self.chance.choice([1, 10, 40])):
            self.time = self.site.now = self.time + STEP
            self.send("meter", reading(self.time - STEP))
        if max(self.temperature) < self.time + DAY:
            self.on_weather()

    def on_weather(self):
        message = weather(self.time, hours=72, error=self.chance.uniform(-3, 3))
        self.temperature |= dict(zip(message["time"], message["temperature"], strict=True))
        self.send("weather", message)

    def on_prices(self):
        (slots, span), price = self.span(-min(20, (self.time - START) // STEP)), self.chance.uniform(5, 50)
        self.price |= dict.fromkeys(slots, price)
        self.send("price", [span | {"value": price}])

    def on_a_plan(self):
        slots, span = self.span(0)
        slots = slots[: self.chance.choice([0, 99])]
        self.pump = {slot: 1 for slot in self.pump if slot < self.time} | dict.fromkeys(slots, 1)
        self.send("plan", {"number": self.count, "runs": [span | {"value": 1}] if slots else []})

    def on_a_dispatch(self):
        (slots, span), amount = self.span(-min(100, (self.time - START) // STEP)), self.chance.choice([0, 20, -30])
        self.booked |= dict.fromkeys(slots, amount)
        self.send(self.topic, span | {"value": amount})

    def on_an_event(self):
        slots, span = self.span(0)
        if self.events and self.chance.random() < 0.4:
            self.command(command="remove_event", name=self.events.popitem()[0])
        else:
            self.events[name := f"event {self.count}"] = slots.start, slots.stop
            self.command(command="add_event", name=name, change=20, **{"from": span["start"], "to": span["end"]})

    def on_a_limit(self):
        name, size = self.chance.choice("abc"), self.chance.randint(400, 900)
        if self.limits.pop(name, None) and self.chance.random() < 0.5:
            self.command(command="remove_limit", name=name)
        else:
            self.limits[name] = size
            self.command(command="set_limit", name=name, **{"import": size})

    def on_another_bundle(self):
        self.command(**self.chance.choice([{"command": "load_bundle", "file": "other.fcb"}, {"command": "rollback"}]))

    def on_a_stop_or_a_start(self):
        if self.queue is None:
            self.site.kill()
            self.queue = []
            for _ in range(self.chance.choice([0, 12])):
                self.on_time_passes()
        else:
            self.restart()

    def on_a_move(self):
        if self.queue is None:
            self.site.part = self.chance.choice([None, "north", "south"])
            self.write_list()
            self.restart()

    def on_an_edit_of_the_list(self):
        if self.queue is None:
            self.retained.pop(self.topic, None)
            self.topic, self.has_oak = f"flex-{self.chance.randrange(3)}", self.chance.random() < 0.5
            self.write_list()
            self.site.daemon.site_list.read(new_bundles=False)

    def step(self):
        event = self.chance.choice([*(name for name in dir(self) if name.startswith("on_")), *["on_time_passes"] * 3])
        self.log.append((iso(self.time), event))
        getattr(self, event)()
        if self.queue is None and self.time > START:
            self.site.wait(0)
            self.check()

    def check(self):
        with Record(self.site.config.state) as record:
            kept, events, limits = record.history("elm"), record.events("elm"), record.commanded_limits("elm")
        slots = list(range(START, self.time, STEP))
        assert kept.load.tolist() == list(map(load_of, slots)) and not any(kept.suspect)
        assert kept.dispatch.tolist() == [self.booked.get(slot, 0) for slot in slots], "dispatch"
        for name, absent in (("temperature", np.nan), ("price", np.nan), ("pump", 0)):
            sent = [getattr(self, name).get(slot, absent) for slot in slots]
            np.testing.assert_allclose(kept.weather.get(name, np.nan), sent, err_msg=name)
        assert {event.name: (event.start, event.end) for event in events} == self.events
        assert [(rule["name"], rule["import"]) for rule in limits] == list(self.limits.items())


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(STORIES))
def test_no_plan_is_lost_and_none_invented(bench, tmp_path, seed):
    bundle(site="oak").save(tmp_path / "oak.fcb")
    site = bench(top="commands = true", site=f'{PLANNED}\ndispatch = "flex-0"')
    bundle(until="2025-03-17").save(site.path.with_name("other.fcb"))
    story = Plans(site, seed)
    try:
        while story.time < START + 2 * DAYS * DAY:
            story.step()
            del site.published[:-200]
    except AssertionError as failure:
        failure.add_note("\n".join(" ".join(entry) for entry in story.log[-12:]))
        raise
