"""Train the sites of a list: each on its files, and after the neighbour that it starts from."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

from feedercast.edge.bundle import load_bundle
from feedercast.edge.bundle.describe import headline
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.errors import ConfigError
from feedercast.edge.tables import suggestion
from feedercast.tools.fleet.jobs import Failure, Job, results
from feedercast.tools.fleet.site_list import options_of
from feedercast.tools.training.train import train


def train_sites(config: Config, sites: Sequence[SiteConfig], flags: dict[str, Any], cold: bool) -> list[str]:
    """Write each site's bundle, and give a line for each site that did not fail."""
    bundles, failed, lines = {site.id: site.bundle for site in config.sites}, set(), {}

    def work_for(site: SiteConfig) -> Callable[[], str]:
        if "like" in flags or site.like is None or site.like == site.id:  # [defaults] also apply to the neighbour
            return partial(train_site, site, flags, cold)
        like = bundles.get(site.like, config.path.parent / site.like)
        if site.like in failed:
            return partial(refuse, f"it is like {site.like}, which failed")
        if site.like not in bundles and not like.is_file():
            return partial(refuse, f"like is {site.like!r}, no site and no file: {suggestion(site.like, bundles):.200}")
        return partial(train_site, site, {**flags, "like": like}, cold)

    for turn in in_turns(sites):
        for site, outcome in zip(turn, results([Job(site.id, work_for(site)) for site in turn]), strict=True):
            if isinstance(outcome, Failure):
                failed.add(site.id)
            else:
                lines[site.id] = outcome
    return [lines[site.id] for site in sites if site.id in lines]


def in_turns(sites: Sequence[SiteConfig]) -> list[list[SiteConfig]]:
    """Group the sites so that each comes after the one that it is like."""
    waiting, turns = {site.id: site for site in sites}, []
    while waiting:
        if not (ready := [site for site in waiting.values() if site.like == site.id or site.like not in waiting]):
            names = ", ".join(list(waiting)[:10])
            raise ConfigError(f"`like` runs in a circle among the sites {names}: leave it out of one that has data")
        turns.append(ready)
        for site in ready:
            del waiting[site.id]
    return turns


def refuse(reason: str) -> str:
    raise ConfigError(reason)


def train_site(site: SiteConfig, flags: dict[str, Any], cold: bool) -> str:
    if not (site.data or cold) and site.bundle.exists() and not load_bundle(site.bundle).cold:
        raise ConfigError(
            f"{site.bundle} was trained on a history that the list does not name: "
            'add data = "FILE" to the [[site]] table, or give --cold to start again without it'
        )
    bundle = train(None if cold else site.data or None, **options_of(site, flags))
    site.bundle.parent.mkdir(parents=True, exist_ok=True)
    bundle.save(site.bundle)
    return f"{site.bundle}: {headline(bundle)}"
