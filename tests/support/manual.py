"""Two users who type what the manual shows.

The newcomer follows a whole page in an empty folder. The reader looks things up, in a folder that has the files which
the pages name. The broker and the weather service are the test's own.
"""

import re
import shlex
import subprocess
import sys
from contextlib import contextmanager
from datetime import datetime, timedelta
from pathlib import Path
from zoneinfo import ZoneInfo

from feedercast import backtest, cli, train
from feedercast.edge.bundle.container import pack, unpack
from feedercast.kernels.codes import BUNDLE_MAGIC, STATE_MAGIC
from feedercast.tools.firmware.compact import compact
from support.broker import Client, free_port
from support.daemon import ZONE, Process
from support.pages import blocks_in
from support.records import write_site
from support.shell import environment, run
from support.synthetic import synthetic_history

PLACEHOLDERS = {"CONFIG.toml": "sites.toml", "SITES.toml": "sites.toml", "DATA.csv": "recent.csv", "ID": "elm"}
DAYS = 46
DEFAULTS = """
[broker]
host = "127.0.0.1"
port = {port}

[defaults]
data = "history/{{id}}.csv"
bundle = "bundles/{{id}}.fcb"
meter = "meters/{{id}}"
weather = "weather/{{id}}"
timezone = "Europe/Berlin"
latitude = 52.1
longitude = 11.62
import_limit = 630
gate = "00:00"
hours = 48
"""


def as_a_newcomer(text, folder):
    """Type the page's shell blocks into one shell, and return what it prints. Only the ports are the test's own."""
    script = "".join(blocks_in(text, "sh")).replace("1884", str(free_port()))
    script = script.replace("--serve", f"--serve --port {free_port()}")
    # The newcomer waits for the live page before ending it.
    look = "until grep -qs 'connected to the broker' page.log; do kill -0 $page; sleep 0.1; done"
    script = script.replace("\nkill ", f"\n{look}\nkill ")
    return run(f"{script}wait", folder)


def first_day():
    return datetime.now(ZoneInfo(ZONE)).date() - timedelta(days=DAYS)


def furnish(folder):
    """The load runs up to last midnight, since the daemon goes by the wall clock. The bundles lack its last day."""
    table = synthetic_history(days=DAYS + 1, start=first_day())
    table = table[table.index.tz_convert(ZONE).date < first_day() + timedelta(days=DAYS)]
    history, recent = table[:-48], table[-48:]
    for name in ("history", "bundles"):
        (folder / name).mkdir()
    for name in ("elm", "oak"):
        table.to_csv(folder / f"history/{name}.csv")
        # A day further than `congestion` needs, since midnight may pass during the test.
        train(history, timezone=ZONE, site=name, days_ahead=3).save(folder / f"bundles/{name}.fcb")
    history.to_csv(folder / "elm.csv")
    history[["load"]].to_csv(folder / "load.csv")
    recent.to_csv(folder / "recent.csv")
    elm = train(history, timezone=ZONE, site="elm")
    for name in ("elm", "site"):
        elm.save(folder / f"{name}.fcb")
    device = unpack(BUNDLE_MAGIC, compact(elm, 96).data)
    (folder / "device.state").write_bytes(pack(STATE_MAGIC, {"bundle": device["tag"], "state32": device["state32"]}))
    backtest(history, timezone=ZONE).table.to_csv(folder / "forecasts.csv", index=False)
    for name in ("site-state", "grid-state"):
        write_site(folder / name)


class Reader:
    """The reader works in the current folder, and stops what would run for ever once it has started."""

    def __init__(self, broker, weather):
        self.broker, self.weather = broker, weather
        self.write_config("sites.toml", {"elm": ""})
        self.write_config("grid.toml", {"elm": "", "oak": ""})

    def write_config(self, name, sites, top=""):
        tables = "".join(f'[[site]]\nid = "{site}"\n{keys}\n' for site, keys in sites.items())
        Path(name).write_text(f'state = "live-state"\n{top}{DEFAULTS.format(port=self.broker.port)}{tables}')

    def follow(self, language, code):
        if language == "python":
            self.spawn(sys.executable, "-c", code)
            return
        for part in re.split(r"(?m)^(feedercast .*)", code.replace("\\\n", "")):
            if part.startswith("feedercast "):
                words = [PLACEHOLDERS.get(word, word) for word in shlex.split(part, comments=True)[1:]]
                self.command([str(name) for word in words for name in (Path().glob(word) if "*" in word else [word])])
            elif part.strip():
                self.spawn("bash", "-ec", part)

    def spawn(self, *command):
        done = subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=300)
        assert done.returncode == 0, f"{command[-1]}\n{done.stdout}\n{done.stderr}"

    def command(self, words):
        match words:
            case ["init", *_]:
                Path(value_of(words, "--out") or "feedercast.toml").unlink(missing_ok=True)
                succeeds([*words, "--host", self.broker.host, "--port", str(self.broker.port)])
            case ["check", *_]:
                succeeds([*words, "--listen", "0.1"])
            case ["weather", *_]:
                since = ["--from", str(first_day())] if "--from" in words else []
                succeeds([*without(words, "--every"), *since, "--url", self.weather.url])
            case ["run", config, *flags]:
                if part := value_of(flags, "--part"):
                    self.write_config(config, {"elm": f'part = "{part}"', "oak": ""})
                port = ["--monitor-port", str(free_port())] if "--monitor-port" in flags else []
                with self.daemon(config, *without(flags, "--monitor-port"), *port):
                    pass
            case ["replay", *_]:
                self.write_config(config := value_of(words, "--config"), {"elm": ""}, top='clock = "readings"')
                with self.daemon(config):
                    succeeds(words)
            case [name, config, *flags] if name == "status" or "--from-broker" in flags:
                with self.daemon(config, last="oak" if config == "grid.toml" else "elm"):
                    # No meter is sending, so the sites are degraded and not judged.
                    assert cli.main([word for word in words if word != "--serve"]) == 1, words
            case _:
                succeeds(words)

    @contextmanager
    def daemon(self, config, *flags, last="elm"):
        with Client(self.broker, "feedercast/+/status") as client, Process(Path(config), *flags) as daemon:
            daemon.wait_log("connected to the broker")
            assert client.wait_json(f"feedercast/{last}/status")["state"] != "failed"
            yield
            assert daemon.stop() == 0


def succeeds(words):
    assert cli.main(words) == 0, words


def value_of(words, flag):
    return words[words.index(flag) + 1] if flag in words else None


def without(words, flag):
    at = words.index(flag) if flag in words else len(words)
    return words[:at] + words[at + 2 :]
