"""`feedercast sample` writes the files that the README and the tutorial work on."""

import argparse
from pathlib import Path

import pandas as pd

from feedercast.edge.errors import ConfigError
from feedercast.tools.demo import victoria

LOAD_FILE, SITE_LIST = Path("elm.csv"), Path("sites.toml")
KW_PER_MW = 0.1  # this shrinks a state to one distribution substation
# The file is as it would be on the morning before the winter's highest load.
LAST_READING, LAST_WEATHER = "2014-07-21 09:30", "2014-07-23 23:30"
SITES = """\
[[site]]
id = "elm"
data = "elm.csv"
timezone = "Australia/Melbourne"
country = "AU"
subdivision = "VIC"
import_limit = "630 kW"
gate = "10:00"
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = f"The files are {LOAD_FILE} and {SITE_LIST}. docs/tutorial.md takes them to a congestion list."


def run(args: argparse.Namespace) -> None:
    for file in (LOAD_FILE, SITE_LIST):
        if file.exists():
            raise ConfigError(f"{file} exists already: run this in an empty folder")
    state = victoria.victoria_table().tz_convert(str(victoria.SITE["timezone"])).loc[:LAST_WEATHER]
    load = (KW_PER_MW * state["load (MW)"]).round(1).loc[:LAST_READING]
    pd.DataFrame({"load (kW)": load, "temperature": state["temperature"]}).to_csv(LOAD_FILE)
    SITE_LIST.write_text(SITES, encoding="utf-8")
    print(f"Wrote {LOAD_FILE}: Victoria's demand in 2014, scaled down to one substation, with the temperature.")
    print(f"Wrote {SITE_LIST}: a site list that gives it a made-up limit.")
    print(victoria.CREDIT)
