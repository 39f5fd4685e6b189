"""Find the transfers in a site list, so that each site's job knows from whom it may take load."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from feedercast.edge.bundle import load_bundle
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.config.event_file import cells_of, lines_in
from feedercast.edge.config.sites import with_id
from feedercast.edge.config.transfers import transfer_refusal
from feedercast.edge.errors import FeedercastError
from feedercast.edge.record.reader import Record, is_state_directory
from feedercast.tools.reading.inputs.events import rows_of


def with_givers(
    config: Config, chosen: Sequence[SiteConfig], events: Path | None, *, is_trained: bool
) -> tuple[SiteConfig, ...]:
    """Return the chosen sites, each with its `givers` and any `transfer_fault`.

    `events` is the flag. It stands for the file of each chosen site, and with `{id}` of every site. If the list
    `is_trained`, transfers may also be in its bundles and in its daemons' records.
    """
    listed = {site.id: site for site in config.sites}
    for site in (config.sites if "{id}" in str(events) else chosen) if events else ():
        listed[site.id] = replace(site, events=Path(with_id(str(events), site.id)))
    givers, faults = defaultdict[str, dict[str, None]](dict), {}
    for giver, taker in _in_files(listed):
        givers[taker][giver] = None
        if refusal := transfer_refusal(listed[giver], taker, listed, in_file=True):
            faults[giver] = refusal
    for giver, taker in _in_bundles_and_records(config, listed) if is_trained else ():
        givers[taker][giver] = None

    def completed(site: str, depth: int) -> SiteConfig:
        """A giver may take load too, which is none of its own. Who gives that does not matter further."""
        names = [name for name in givers[site] if depth and name != site and name in listed]
        own = tuple(completed(name, depth - 1) for name in names)
        return replace(listed[site], givers=own, transfer_fault=faults.get(site))

    return tuple(completed(site.id, depth=2) for site in chosen)


def _in_files(listed: dict[str, SiteConfig]) -> Iterator[tuple[str, str]]:
    """Yield each transfer's giver and taker. A file that cannot be read may have one to any site that it names."""
    takers: dict[Path, set[str]] = {}
    for site in listed.values():
        if (file := site.events) and file not in takers:
            try:
                takers[file] = {line["fed_from"] for _, line in lines_in(str(file), rows_of(file)[0])} - {""}
            except (FeedercastError, OSError):
                takers[file] = cells_of(file) & listed.keys() - {site.id}
        yield from ((site.id, taker) for taker in (sorted(takers[file]) if file else ()))


def _in_bundles_and_records(config: Config, listed: dict[str, SiteConfig]) -> Iterator[tuple[str, str]]:
    """What cannot be read here fails its own site's job."""
    for site in (site for site in listed.values() if not site.events):
        with suppress(FeedercastError):
            yield from ((site.id, event.fed_from) for event in load_bundle(site.bundle).events if event.fed_from)
    for state in filter(is_state_directory, sorted({config.state / (site.part or "") for site in config.sites})):
        with suppress(FeedercastError), Record(state) as record:
            yield from record.commanded_transfers()
