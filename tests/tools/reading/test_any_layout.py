"""A known history, written in random combinations of the layouts, is read back, or a message names the ambiguity."""

import csv
import io
import json
import os
import random
from itertools import product

import numpy as np
import pandas as pd
import pytest

from feedercast.edge.errors import DataError
from feedercast.tools.reading.history import read_history
from feedercast.tools.reading.options import ReadOptions

ROUNDS = 60 if os.environ.get("LONG") else 3
# How a unit may be written, and how many kW or kWh one is.
POWER = {"kW": 1, "MW": 1e3, "Kilowatt": 1, "x10 kW": 10, "万kW": 1e4, "кВт": 1}
ENERGY = {"kWh": 1, "Wh": 1e-3, "kWhs": 1, "KWH": 1, "kilowatt-hours": 1, "0.1 kWh": 0.1, "MWh": 1e3}
SIGNS = {
    "one": {"Main": 1},
    "phases": {"L1": 1, "L2": 1, "L3": 1},
    "net": {"Import": 1, "Export": -1},
    "tariffs": {"Afname Dag": 1, "Afname Nacht": 1, "Injectie": -1},
}
AMBIGUITIES = {"--stamps end, or": "stamps", "--decimal point or": "decimal", "--date-order dmy or": "date_order"}


class Export:
    """One site's history, and the choices of whoever exports it."""

    def __init__(self, seed):
        pick = self.pick = random.Random(seed).choice
        self.noise = np.random.default_rng(seed)
        self.zone, self.minutes = pick(["Europe/Berlin", "Europe/Helsinki", "America/Chicago"]), pick([15, 30, 60])
        first = pd.Timestamp(pick(["2024-03-30", "2024-03-09", "2024-06-14", "2024-10-26", "2024-11-02", "2024-01-20"]))
        self.edges = pd.date_range(first, first + pd.Timedelta(days=3), freq=f"{self.minutes}min", tz=self.zone)
        self.kind, self.sum = pick(["power", "energy", "counter"]), pick(list(SIGNS))
        self.unit, self.size = pick(list((POWER if self.kind == "power" else ENERGY).items()))
        self.terms_as = pick(["columns", "rows", "files"])
        self.format = pick(["commas", "semicolons", "json", "lines", "turned"])
        clocks = ["utc", "offset", "local", "marked", "unix", "ends", "four columns", "range"]
        self.clock = pick(clocks[:5] if self.kind == "counter" else clocks)
        if self.format == "turned":
            self.terms_as, self.clock = "rows", pick(clocks[:4])
        self.unit_in = pick(["name", "column", "series", "title"][self.format == "turned" :])
        if self.unit_in == "series" and self.terms_as != "rows":
            self.unit_in = "name"
        if self.unit_in == "title" and self.format == "lines":
            self.unit_in = "column"
        plain = self.unit.isalpha() and self.unit_in == "name"
        self.naming = pick(["{} ({})", "{} [{}]", *(["{1} {0}", "SUB1.{}.{}", "{}_{}_avg", "{} {} (1)"] * plain)])
        self.newest_first = pick([False, False, True])
        self.load = 0

    def named(self, term, place):
        return self.naming.format(term, self.unit) if self.unit_in == place else term

    def values(self, term):
        """As they are written; and the term is added to the load."""
        starts = self.edges[:-1]
        power = self.noise.uniform(200, 900, len(starts)).round()
        idle = {"Afname Dag": starts.hour < 7, "Afname Nacht": starts.hour >= 7}.get(term, starts.hour < 0)
        power[idle] = 0
        self.load = self.load + SIGNS[self.sum][term] * power
        values = power / self.size * (1 if self.kind == "power" else self.minutes / 60)
        if self.kind == "counter":
            return np.append(0, values).cumsum() + self.pick([0, 7000 / self.size])
        values[idle] = np.nan
        if self.pick([False, True]) and self.sum != "tariffs":
            values[5] = self.pick([4294967295, -9999999, 2147483647])
            self.load[5] = np.nan
        return values

    def times(self):
        starts, ends = (self.edges if self.kind == "counter" else self.edges[:-1]), self.edges[1:]
        local = "%d.%m.%Y %H:%M"
        if self.clock == "four columns":
            parts = product((("From", starts), ("To", ends)), (("date", "%d-%m-%Y"), ("time", "%H:%M")))
            return {f"{end} {part}": times.strftime(form) for (end, times), (part, form) in parts}
        written = {
            "utc": lambda: starts.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%SZ"),
            "offset": lambda: starts.map(pd.Timestamp.isoformat),
            "ends": lambda: ends.map(pd.Timestamp.isoformat),
            "local": lambda: starts.strftime(local),
            "marked": lambda: starts.strftime(f"{local} %Z"),
            "unix": lambda: starts.as_unit("s").asi8,
            "range": lambda: starts.strftime(f"{local} (%Z) - ") + ends.strftime(f"{local} (%Z)"),
        }
        return {"time": written[self.clock]()}

    def tables(self):
        """By the file's name, and the flags that add the terms up."""
        values = {term: self.values(term).round(9) for term in SIGNS[self.sum]}
        frame = pd.DataFrame(self.times())
        if self.terms_as == "columns":
            names = [self.named(term, "name") for term in values]
            tables = {"all": frame.assign(**dict(zip(names, values.values(), strict=True)))}
            return tables, {"column": self.total(names)}
        own = {term: frame.assign(**{self.named("Value", "name"): values[term]}).dropna() for term in values}
        if self.terms_as == "files":
            return own, {"select": f"file={self.total(own)}"}
        names = [self.named(term, "series") for term in values]
        table = pd.concat(part.assign(Register=name) for name, part in zip(names, own.values(), strict=True))
        table = table.sort_index(kind="stable") if self.pick([False, True]) else table
        return {"all": table}, {"select": f"Register={self.total(names)}"}

    def total(self, names):
        signs = SIGNS[self.sum].values()
        return " ".join(f"{'+-'[sign < 0]} {name}" for sign, name in zip(signs, names, strict=True))[2:]

    def text(self, table):
        table = table.assign(Einheit=self.unit) if self.unit_in == "column" else table
        table = table[::-1] if self.newest_first else table
        records = json.loads(table.to_json(orient="records", double_precision=12))
        if self.format == "lines":
            return "\n".join(map(json.dumps, records))
        if self.format == "json":
            return json.dumps({"site": 4711, "data": {"unit": self.unit * (self.unit_in == "title"), "rows": records}})
        if self.format == "turned":
            table = table.set_index([name for name in ("Register", "Einheit") if name in table], append=True)
            stamps = table["time"].groupby(level=0).first()
            table = table["Value"].unstack(0).rename(columns=stamps).reset_index()
        out, marks = io.StringIO(), {"sep": ";", "decimal": ","} if self.format == "semicolons" else {"sep": ","}
        if self.unit_in == "title":
            line = self.pick([["Unit", self.unit], [f"All values in {self.unit}"]])
            csv.writer(out, delimiter=marks["sep"]).writerows([["Customer", "W. Smith", "630 kVA"], line, []])
        table.to_csv(out, index=False, **marks)
        return out.getvalue()


@pytest.mark.parametrize("round_", [0, *(pytest.param(n, marks=pytest.mark.slow) for n in range(1, ROUNDS))])
def test_a_history_is_read_back_from_any_layout(round_, saved):
    asked = 0
    for seed in range(60 * round_, 60 * round_ + 60):
        export = Export(seed)
        tables, flags = export.tables()
        paths = [saved(export.text(table), f"{name}.txt") for name, table in tables.items()]
        answers = {"stamps": "end", "date_order": "dmy", "decimal": "comma" if "semi" in export.format else "point"}
        while True:
            try:
                reading = read_history(paths, ReadOptions(timezone=export.zone, **flags))
                break
            except DataError as error:
                flag = next((flag for words, flag in AMBIGUITIES.items() if words in str(error)), None)
                assert flag in answers, (seed, str(error))
                flags[flag], asked = answers.pop(flag), asked + 1
        assert list(reading.table.index) == list(export.edges[:-1]), seed
        in_kw = reading.table["load"] * {"W": 1e-3, "kW": 1, "MW": 1e3}[reading.unit]
        np.testing.assert_allclose(in_kw, export.load, atol=1e-3, err_msg=f"seed {seed}")
    assert asked < 12
