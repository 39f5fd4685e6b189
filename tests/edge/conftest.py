import pytest

from support.daemon import DAY, PLAIN, START, Bench


@pytest.fixture(scope="session")
def served(tmp_path_factory):
    """A daemon that has lived through a day with every output on. Tests only read it."""
    site = f'{PLAIN}\ngate = "10:00"\nimport_limit = 650\noutputs = ["home-assistant", "emhass", "telegraf"]'
    bench = Bench(tmp_path_factory.mktemp("outputs"), "commands = true", site)
    bench.live(START, START + DAY)
    return bench
