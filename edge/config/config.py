"""Read the config as a whole, and the daemon's own settings at its top."""

import re
import socket
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from feedercast.edge.config.broker import BrokerConfig, broker_config
from feedercast.edge.config.sites import SiteConfig, site_list, topic_level
from feedercast.edge.errors import ConfigError
from feedercast.edge.forecasting.engines import ENGINES
from feedercast.edge.tables import Table, read_toml, suggestion

SETTINGS = ("prefix", "state", "clock", "engine", "commands")
TABLES = ("broker", "record", "monitor", "defaults")
TOP_KEYS = ("name", *SETTINGS, *TABLES, "site")


@dataclass(frozen=True)
class Config:
    path: Path
    name: str
    prefix: str
    state: Path
    state_of_all_parts: Path
    clock: str  # "wall" or "readings"
    engine: str
    commands: bool
    keep_days: int
    megabytes_per_site: float
    monitor_host: str
    monitor_port: int | None  # None: no HTTP server
    monitor_names: tuple[str, ...]  # under which a proxy may ask for the live page
    broker: BrokerConfig
    sites: tuple[SiteConfig, ...]

    @property
    def availability_topic(self) -> str:
        return f"{self.prefix}/daemon/{self.name}/availability"

    @property
    def ready_topic(self) -> str:
        return f"{self.prefix}/daemon/{self.name}/ready"

    def topic(self, site: str, leaf: str) -> str:
        return f"{self.prefix}/{site}/{leaf}"

    def site(self, wanted: str | None = None) -> SiteConfig:
        """Return the site with that id, or the only site."""
        by_id = {site.id: site for site in self.sites}
        if wanted is None and len(self.sites) > 1:
            raise ConfigError(f"{self.path} lists {len(self.sites)} sites: choose one with --site")
        if wanted is not None and wanted not in by_id:
            raise ConfigError(f"{self.path} has no site {wanted!r}: {suggestion(wanted, by_id):.200}")
        return self.sites[0] if wanted is None else by_id[wanted]

    def part(self, part: str | None, *, may_be_empty: bool = False) -> "Config":
        """Return the config for one part's daemon: its sites, with a name and a state directory of its own."""
        sites = tuple(site for site in self.sites if site.part == part)
        if not sites and not may_be_empty:
            parts = sorted({site.part for site in self.sites if site.part})
            cure = f"choose --part from {', '.join(parts)}" if parts else "leave --part out"
            raise ConfigError(f"{self.path} has no site {f'in part {part!r}' if part else 'without a part'}: {cure}")
        if part is None:
            return replace(self, sites=sites)
        return replace(self, sites=sites, name=f"{self.name}-{part}", state=self.state / part)


def load_config(path: str | Path, known_ids: Mapping[Path, str] | None = None) -> Config:
    """Read and check a config. Paths in it are relative to its folder.

    `known_ids`, by the absolute path of a bundle, serve for sites without an `id` whose bundle cannot be read.
    """
    file = Path(path)
    top = read_toml(file).only(*TOP_KEYS)
    refuse_stray_settings(top)
    record = top.table("record").only("keep_days", "megabytes_per_site")
    monitor = top.table("monitor").only("host", "port", "names")
    default_name = re.sub(r"[^\w.-]", "_", f"{socket.gethostname()}-{file.stem}")
    state = file.parent / top.text("state", f"{file.stem}-state")
    prefix = top.text("prefix", "feedercast")
    for level in prefix.split("/"):
        topic_level(top, "prefix", level)
    return Config(
        path=file,
        name=topic_level(top, "name", top.text("name", default_name)),
        prefix=prefix,
        state=state,
        state_of_all_parts=state,
        clock=top.choice("clock", ("wall", "readings"), "wall"),
        engine=top.choice("engine", ENGINES, "auto"),
        commands=top.flag("commands"),
        keep_days=record.integer("keep_days", 730, low=14, high=36500),
        megabytes_per_site=record.number("megabytes_per_site", 100.0, low=5),
        monitor_host=monitor.text("host", "").strip() or "127.0.0.1",
        monitor_port=monitor.integer("port", None, low=1, high=65535),
        monitor_names=monitor.texts("names"),
        broker=broker_config(top.table("broker"), file.parent),
        sites=site_list(top, file.parent, known_ids or {}),
    )


def refuse_stray_settings(top: Table) -> None:
    """In TOML, a line added at the end of a file joins the last table."""
    for table in (*map(top.table, TABLES), *top.tables("site")):
        for key in SETTINGS:
            if key in table:
                raise table.error(f"{key} is for the whole daemon: move it to the top, above the first [table]")
