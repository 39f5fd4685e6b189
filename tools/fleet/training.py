"""Train the sites of a list: each on its files and its daemon's record, and after the neighbour that it starts from."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from feedercast.edge.bundle import load_bundle
from feedercast.edge.bundle.describe import headline
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.errors import ConfigError
from feedercast.edge.record.reader import Record, is_state_directory
from feedercast.edge.tables import suggestion
from feedercast.edge.times import FAR
from feedercast.kernels.codes import DAY
from feedercast.tools.fleet.jobs import Failure, Job, results
from feedercast.tools.fleet.recorded import FEWEST_RECORDED, with_record
from feedercast.tools.fleet.site_list import options_of
from feedercast.tools.training.site import History, SiteOptions, history_from, split_options, unix_time
from feedercast.tools.training.train import train, train_on

WHOLE_YEAR = 364 * DAY


def train_sites(config: Config, sites: Sequence[SiteConfig], flags: dict[str, Any], cold: bool) -> list[str]:
    """Write each site's bundle, and give a line for each site that did not fail."""
    bundles, failed, lines = {site.id: site.bundle for site in config.sites}, set(), {}

    def work_for(site: SiteConfig) -> Callable[[], str]:
        work = partial(train_site, site, config.state / (site.part or ""), cold)
        if "like" in flags or site.like is None or site.like == site.id:  # [defaults] also apply to the neighbour
            return partial(work, flags)
        like = bundles.get(site.like, config.path.parent / site.like)
        if site.like in failed:
            return partial(refuse, f"it is like {site.like}, which failed")
        if site.like not in bundles and not like.is_file():
            return partial(refuse, f"like is {site.like!r}, no site and no file: {suggestion(site.like, bundles):.200}")
        return partial(work, {**flags, "like": like})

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


def train_site(site: SiteConfig, state: Path, cold: bool, flags: dict[str, Any]) -> str:
    """`state` is the directory of the site's daemon, which need not exist."""
    options = options_of(site, flags)
    until = options.pop("until")
    facts, reading = split_options(options)
    history, recorded = history_from(site.data, reading, facts.events) if site.data and not cold else None, 0
    if not cold and is_state_directory(state):
        with Record(state) as record:
            if record.has_site(site.id):
                history, recorded = with_record(history, record, facts, reading)
    if not (site.data or cold):
        check_nothing_is_lost(site.bundle, history)
    if history and (site.data or seconds_read(history, facts, until) >= FEWEST_RECORDED):
        bundle = train_on(history, facts, until)
    else:  # a weather file is for the sites that have a history
        bundle = train(**{key: value for key, value in options.items() if not key.startswith("weather")})
    source = f"; with the record in {state}" if recorded and not bundle.cold else ""
    if site.bundle.is_file() and site.bundle.read_bytes() == bundle.data:
        where = "its files or its record" if recorded else f"its files, and {state} has no record of it"
        return f"{site.bundle}: unchanged, since there is nothing new in {where}"
    site.bundle.parent.mkdir(parents=True, exist_ok=True)
    bundle.save(site.bundle)
    return f"{site.bundle}: {headline(bundle)}{source}"


def seconds_read(history: History, site: SiteOptions, until: str | None) -> int:
    series = history.series.between(0, FAR if until is None else site.time(until, "--until"))
    return int(np.isfinite(series.load).sum()) * series.step


def check_nothing_is_lost(file: Path, recorded: History | None) -> None:
    """A site without `data` may have been trained elsewhere. Its record must reach back as far, or a whole year."""
    if not file.exists() or (bundle := load_bundle(file)).cold:
        return
    first, last = recorded.series.times[[0, -1]] if recorded else (FAR, FAR)
    if unix_time(bundle.about["history_start"], "UTC", "") < first and last - first < WHOLE_YEAR:
        raise ConfigError(
            f"{file} was trained on a history that the list does not name: "
            'add data = "FILE" to the [[site]] table, or give --cold to start again without it'
        )
