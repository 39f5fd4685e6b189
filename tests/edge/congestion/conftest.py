import pytest

from support.broker import Broker
from support.wired import Wired


@pytest.fixture
def wired(tmp_path, monkeypatch):
    """Makes one daemon on a broker of its own."""
    made = []

    def make(site, **settings):
        made.append(Wired(tmp_path / "site", broker, monkeypatch, site, **settings))
        return made[0]

    with Broker(tmp_path) as broker:
        yield make
        for each in made:
            each.close()
