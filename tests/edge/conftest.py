from contextlib import ExitStack, closing

import pytest

from support.broker import Broker
from support.daemon import DAY, PLAIN, START, Bench
from support.wired import Wired


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """A daemon that has lived through a day with every output on. Tests only read it."""
    site = f'{PLAIN}\ngate = "10:00"\nimport_limit = 650\noutputs = ["home-assistant", "emhass", "telegraf"]'
    bench = Bench(tmp_path_factory.mktemp("outputs"), "commands = true", site)
    bench.live(START, START + DAY)
    return bench


@pytest.fixture
def wired(tmp_path, monkeypatch):
    """Makes a daemon on a broker of its own, which has the further `settings`."""
    with ExitStack() as running:

        def make(site=PLAIN, settings=(), **options):
            broker = running.enter_context(Broker(tmp_path, *settings))
            return running.enter_context(closing(Wired(tmp_path / "site", broker, monkeypatch, site, **options)))

        yield make
