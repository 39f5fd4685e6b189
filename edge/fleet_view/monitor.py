"""The daemon's HTTP server has the metrics, the health and the view of its sites. It is imported only if wanted."""

import time

from feedercast.edge.daemon.loop import Daemon
from feedercast.edge.errors import ConfigError
from feedercast.edge.fleet_view.board import Board
from feedercast.edge.fleet_view.server import FleetServer, Reply
from feedercast.edge.outputs import prometheus

STALL_SECONDS = 120  # without a turn of the daemon's loop


class Monitor(FleetServer):
    """Make it before the daemon runs: it knows what the daemon publishes from then on."""

    def __init__(self, daemon: Daemon, host: str, port: int) -> None:
        try:
            super().__init__(Board(daemon.config), host, port)
        except ConfigError as error:
            raise ConfigError(f"monitor: {error}") from None
        self._daemon = daemon
        daemon.on_publish = self.board.take

    def answer(self, address: str) -> Reply:
        if self.board.config is not self._daemon.config:
            self.board.follow(self._daemon.config)
        self.board.set_trouble(self.health_problem(), time.time())
        return super().answer(address)

    def metrics(self) -> str:
        daemon, rows = self._daemon, self.board.rows(time.time())
        return prometheus.metrics(daemon.statuses(), daemon.link.connected, daemon.store.fault is None, rows)

    def health_problem(self) -> str | None:
        """Say why no forecast can go out. A site's own problems are in the metrics: a restart would not cure them."""
        daemon = self._daemon
        if (still := time.monotonic() - daemon.turned) > STALL_SECONDS:
            return f"the daemon has stood still for {still:.0f} seconds"
        if not daemon.link.connected:
            return f"not connected to the broker at {daemon.config.broker}"
        return next((why for topic, why in daemon.link.refusals.items() if topic.endswith("/forecast")), None)
