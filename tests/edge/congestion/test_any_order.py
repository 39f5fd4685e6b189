"""Readings, weather, events, limits, dispatch, restarts and stops reach a daemon in a seeded random order."""

import random
from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from feedercast import Forecaster, Transformer
from feedercast.edge.events import Event
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, PLAIN, START, STEP, ZONE, bundle, history, reading, weather


class Operator:
    """Sends each piece of news to the daemon, and keeps a forecaster of its own that has heard it all at once."""

    def __init__(self, wired, seed, limit, is_calm):
        self.random, self.is_calm, self.limit, self.slot = random.Random(seed), is_calm, limit, START
        self.site = wired(self.listed)
        self.forecaster, self.works, self.booked = Forecaster(bundle()), None, {}
        self.measured, self.air = {}, {}
        self.weather()
        self.readings()

    @property
    def listed(self):
        return f'{PLAIN}\ngate = "10:00"\ndispatch = "dispatch"\nimport_limit = {self.limit}'

    def evening(self):
        """Three hours of tomorrow."""
        start = self.slot - (self.slot - START) % DAY + DAY + 17 * HOUR
        return start, start + 3 * HOUR

    def readings(self):
        growth = 1 if self.is_calm else self.random.choice([1, 1, 1, 1.3])
        is_silent = not self.is_calm and self.random.random() < 0.15
        for _ in range(self.random.randint(1, 8)):
            need = history().load[self.slot] * growth
            self.site.now = self.slot + STEP
            self.measured[self.slot] = np.nan if is_silent else need - self.booked.get(self.slot, 0)
            if not is_silent:
                self.site.send("meter", reading(self.slot, self.measured[self.slot]))
            self.forecaster.observe(self.slot, np.nan if is_silent else need)
            self.slot += STEP

    def weather(self):
        message = weather(self.slot, hours=140, error=0 if self.is_calm else self.random.choice([0, 0, -20]))
        self.site.send("weather", message)
        self.air |= dict(zip(message["time"], message["temperature"], strict=True))
        self.forecaster.set_weather(message.pop("time"), **message)

    def event(self):
        (start, end), share = self.evening(), self.random.choice([0.01, 0.02 if self.is_calm else 0.3])
        self.command(
            command="add_event", name=f"e{start}", change=f"{share:.0%}", **{"from": iso(start), "to": iso(end)}
        )
        others = [each for each in self.forecaster.events if each.start != start]
        self.forecaster.set_events([*others, Event(f"e{start}", start, end, share=share)])

    def commanded_limit(self):
        self.works = (*self.evening(), self.random.choice([1500, 1400 if self.is_calm else 560]))
        span = {"from": iso(self.works[0]), "to": iso(self.works[1]), "import": self.works[2]}
        self.command(command="set_limit", name="works", **span)

    def listed_limit(self):
        self.limit = self.random.choice([1300, 1200] if self.is_calm else [560, 800, 800])
        self.site.list_site(self.listed)

    def dispatch(self):
        (start, end), amount = self.evening(), self.random.choice([50, -20 if self.is_calm else -250])
        self.site.send("dispatch", {"start": iso(start), "end": iso(end), "value": amount})
        self.booked |= dict.fromkeys(range(start, end, STEP), amount)

    def restart(self):
        self.site.restart()

    def stop(self):
        self.site.kill()

    def command(self, **command):
        self.site.send("feedercast/elm/command", command)

    def act(self):
        news = [self.weather, self.event, self.commanded_limit, self.listed_limit, self.dispatch, self.stop]
        self.random.choice([*news, *[self.readings] * 4, *[self.restart] * (1 if self.site.daemon else 8)])()
        self.site.wait()

    def chance(self, day):
        """That the load, with what the dispatch adds to it, passes the limit on that local day."""
        start = int(datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(ZONE)).timestamp())
        forecast = self.forecaster.forecast(hours=48).between(max(start, self.slot), start + DAY)
        first, last, size = self.works or (0, 0, 0)
        limits = np.where((first <= forecast.times) & (forecast.times < last), size, self.limit)
        added = np.array([max(-self.booked.get(time, 0), 0) for time in forecast.times.tolist()])
        return forecast.risk(limits - added).any_time


class TransformersOperator(Operator):
    """The site list gives only a transformer, whose rating changes."""

    @property
    def described(self):
        return {"rating": 0.7 * self.limit, "cooling": "distribution"}

    @property
    def listed(self):
        keys = "\n".join(f"transformer.{key} = {value!r}" for key, value in self.described.items())
        return super().listed.replace(f"import_limit = {self.limit}", keys)

    def chance(self, day):
        """That the hot spot passes its limit on that local day."""
        start = int(datetime.fromisoformat(day).replace(tzinfo=ZoneInfo(ZONE)).timestamp())
        transformer, forecast = Transformer(bundle(), **self.described), self.forecaster.forecast(hours=48)
        transformer.observe(list(self.measured), list(self.measured.values()), [self.air[t] for t in self.measured])
        air, booked = ([each.get(time, 0) for time in forecast.times.tolist()] for each in (self.air, self.booked))
        return transformer.forecast(forecast, air, dispatch=np.array(booked)).between(start, start + DAY).chance


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "seed"), [*((Operator, n) for n in range(4)), *((TransformersOperator, n) for n in range(2))]
)
def test_whenever_the_list_says_clear_a_fresh_forecast_does_too(wired, kind, seed):
    operator, said = kind(wired, seed, limit=800, is_calm=False), set()
    for _ in range(60):
        operator.act()
        for day in ("today", "tomorrow"):
            listing = operator.site.listing("--day", day)
            said |= {key for key in ("clear", "windows", "not_judged") if listing[key]}
            if listing["clear"]:
                assert operator.site.daemon and operator.chance(listing["from"]) < 0.3
    assert said == {"clear", "windows", "not_judged"}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_a_calm_site_is_clear_whenever_its_daemon_runs(wired, seed):
    operator = Operator(wired, seed, limit=1300, is_calm=True)
    for _ in range(60):
        operator.act()
        if operator.site.daemon:
            listing = operator.site.listing("--day", "all", status=0)
            assert listing["clear"] == ["elm"], listing
