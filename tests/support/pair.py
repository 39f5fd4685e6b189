"""Two neighbours. Elm is the usual site, in kW; oak has another load of the same kind, in MW."""

from functools import cache

import numpy as np

import feedercast
from feedercast.edge.times import iso
from support.daemon import DAY, HOUR, PLAIN, START, STEP, ZONE, history, weather

NOON = START + 12 * HOUR  # of Monday 24 March
TUESDAY, SATURDAY = START + DAY, START + 5 * DAY
WORKS = {"name": "works", "from": "2025-03-25", "to": "2025-03-28", "change": "40%", "fed_from": "oak"}
WORKS_FILE = "name,from,to,change,fed_from\nworks,2025-03-25,2025-03-28,40%,oak\n"
NO_EVENTS = "name,from,to\n"


def sites(elm="", oak="", oak_limit=0.74):
    """Elm passes its limit each evening, and oak only with a part of elm's load."""
    return (
        f'{PLAIN}\nid = "elm"\nimport_limit = 540\ndata = "elm.csv"\ntimezone = "{ZONE}"\n{elm}\n'
        f'[[site]]\nid = "oak"\nbundle = "../oak.fcb"\nmeter = "oak"\nweather = "weather"\ndata = "oak.csv"\n'
        f'timezone = "{ZONE}"\nimport_limit = {oak_limit}\n{oak}'
    )


@cache
def tables(share=0.0, start=TUESDAY, stop=SATURDAY):
    """By site, when that share of elm has moved for that span."""
    elm = history().loc[: START + 30 * DAY]
    own = 0.9 * elm.load + np.random.default_rng(1).normal(0, 5, len(elm))
    moved = share * elm.load * ((elm.index >= start) & (elm.index < stop))
    return {"elm": elm.assign(load=elm.load - moved), "oak": elm.assign(load=(own + moved) / 1000)}


def dated(table):
    return table.set_axis(table.index.astype("datetime64[s]").tz_localize("UTC").rename("time"))


@cache
def oak_bundle(unit="MW"):
    return feedercast.train(dated(tables()["oak"].loc[: START - 1]), timezone=ZONE, site="oak", unit=unit)


def write_files(folder, loads, until):
    """The readings end there, and the weather goes on."""
    for (site, table), unit in zip(loads.items(), ("kW", "MW"), strict=True):
        table = table.assign(load=table.load.loc[: until - 1]).loc[: until + 3 * DAY]
        dated(table).rename(columns={"load": f"load ({unit})"}).to_csv(folder / f"{site}.csv")


def live(daemon, start, stop, loads, silent=()):
    """Oak's reading comes first."""
    for time in range(start, stop, STEP):
        daemon.now = time + STEP
        if time == start or (time - START) % DAY == 0:
            daemon.now = time + 10
            daemon.send("weather", weather(time, hours=90))
            daemon.now = time + STEP
        for site, topic in (("oak", "oak"), ("elm", "meter")):
            if site not in silent:
                daemon.send(topic, {"time": time, "value": loads[site].load[time]})
    daemon.wait()


def last(daemon, site, leaf="forecast"):
    return daemon.last(f"feedercast/{site}/{leaf}")


def tomorrow(daemon, site):
    return last(daemon, site)["verdict"]["days"][1]


def error_of(daemon, site, loads):
    """Of its last forecast, as a share of the mean load."""
    message = last(daemon, site)
    true = loads[site].load.set_axis(map(iso, loads[site].index))[message["times"]]
    return np.abs(message["load"] - true).mean() / true.mean()
