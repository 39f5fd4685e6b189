"""The daemon on a real broker, in the test's hands, with one set clock for it and for the commands that view it."""

import json
import time

from feedercast.cli import main
from feedercast.edge.config import load_config
from feedercast.edge.daemon.loop import Daemon
from support.broker import Client, eventually
from support.daemon import PLAIN, START, Bench, encoded, write_config


class Wired(Bench):
    """A bench whose messages all pass through the broker, which holds them while the daemon is stopped."""

    def __init__(self, folder, broker, monkeypatch, site=PLAIN, top="", model=None, link=""):
        self.broker, self._top, self._folder, self._link = broker, f"commands = true\n{top}", folder, link
        self.now, self.daemon, self.published, self._taken = START, None, [], []
        monkeypatch.setattr(time, "time", lambda: self.now)
        monkeypatch.setattr("feedercast.edge.fleet_view.subscriber.QUIET_SECONDS", 0)
        self.client = Client(broker)
        self.list_site(site)
        if model:
            model.save(folder / "elm.fcb")
        self.restart()

    def list_site(self, site):
        self.path = write_config(self._folder, self._top, site, self.broker, self._link)
        if self.daemon:
            self.daemon.site_list.read(new_bundles=False)
            self.wait()

    def kill(self):
        if self.daemon:
            self.daemon.link.stop()
        super().kill()

    def restart(self):
        self.kill()
        daemon = self.daemon = Daemon(load_config(self.path), now=lambda: self.now)
        self.config = daemon.config
        take, publish = daemon.round, daemon.link.publish
        daemon.round = lambda batch: (self._taken.extend(batch), take(batch))
        daemon.link.publish = lambda message: (self.published.append(message), publish(message))
        self.published.clear()
        daemon.link.start()
        self._turn_until(lambda: any(each.topic == self.config.ready_topic for each in self.published))
        self.wait()

    def send(self, topic, *payloads, retain=False):
        self._taken.clear()
        for payload in payloads:
            self.client.publish(topic, encoded(payload), retain)
        if self.daemon:
            self._turn_until(lambda: sum(each.topic == topic for each in self._taken) == len(payloads))

    def wait(self, seconds=5):
        """Then the broker has all that the daemon has to say."""
        self.now += seconds
        if self.daemon:
            self._turn_until(lambda: not self.daemon.turn(0))
            self.daemon.link._outbox.wait_until_empty(60)

    def listing(self, *flags, status=None):
        """What `congestion --from-broker` gives."""
        out = self._folder / "list.json"
        code = main(["congestion", str(self.path), "--from-broker", "--out", str(out), *flags])
        assert status in (None, code)
        return json.loads(out.read_text())

    def close(self):
        self.kill()
        self.client.close()

    def _turn_until(self, is_done):
        def turn():
            self.daemon.clock.last_read = self.now  # time has passed, and the clock was not set
            if batch := self.daemon.link.inbox.take(0, hurry=True):
                self.daemon.round(batch)
            elif not is_done():
                self.daemon.turn(0.002)
            return is_done()

        eventually(turn, pause=0)
