"""Read a site list at the desk: its sites, and what each says of its files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from feedercast.edge.config import Config, SiteConfig, load_config
from feedercast.edge.errors import ConfigError
from feedercast.tools.fleet.jobs import Failure, Job, Result, results
from feedercast.tools.fleet.transfers import with_givers
from feedercast.tools.reading.inputs.events import TakerEvents
from feedercast.tools.reading.options import options_listed

SITE_FACTS = (
    *("timezone", "country", "subdivision", "latitude", "longitude", "unit"),
    *("method", "inputs", "exclude", "days_ahead"),
)


def site_list_in(paths: Sequence[Path]) -> Config | None:
    """Load the site list that the paths name, or give None if they are data files."""
    return load_config(paths[0]) if len(paths) == 1 and paths[0].suffix.lower() == ".toml" else None


def listed_sites(
    paths: Sequence[Path], only: str | None, events: Path | None, *, is_trained: bool = False
) -> tuple[SiteConfig, ...] | None:
    config = site_list_in(paths)
    return None if config is None else with_givers(config, chosen_sites(config, only), events, is_trained=is_trained)


def chosen_sites(config: Config, only: str | None) -> tuple[SiteConfig, ...]:
    return config.sites if only is None else (config.site(only),)


def options_of(site: SiteConfig, flags: dict[str, Any]) -> dict[str, Any]:
    """Return the keyword arguments of `train` for a listed site. A flag wins over the list."""
    facts = {key: getattr(site, key) for key in SITE_FACTS if getattr(site, key) is not None}
    if site.transfer_fault:
        raise ConfigError(site.transfer_fault)
    events = TakerEvents(site) if site.givers else site.events  # `with_givers` has heeded the flag
    return {**facts, **options_listed(site), **flags, "site": site.id, "events": events}


def with_listed_gate(site: SiteConfig, flags: dict[str, Any]) -> dict[str, Any]:
    """Add the site's own gate to a backtest's flags, unless `--gate` names another, or none."""
    gate = flags["gate"] or (None if site.gate is None else f"{site.gate // 3600:02d}:{site.gate // 60 % 60:02d}")
    return flags | {"gate": gate}


def sites_to_test(sites: tuple[SiteConfig, ...]) -> tuple[SiteConfig, ...]:
    """Leave out the new sites, and say so. If all are new, each is to fail with its cure."""
    if not (tested := tuple(site for site in sites if site.data)):
        return sites
    if new := [site.id for site in sites if not site.data]:
        print(f"These sites have no `data` to test on: {', '.join(new)}.")
    return tested


def data_of(site: SiteConfig) -> tuple[Path, ...]:
    if not site.data:
        raise ConfigError('the config names no history: add data = "FILE" to the [[site]] table')
    return site.data


def for_each_site(sites: Sequence[SiteConfig], work: Callable[[SiteConfig], Result]) -> dict[str, Result]:
    """Run the work for each site, and return by id the results of those that did not fail."""
    outcomes = zip(sites, results([Job(site.id, partial(work, site)) for site in sites]), strict=True)
    return {site.id: outcome for site, outcome in outcomes if not isinstance(outcome, Failure)}
