"""Refuse to write a command's output over one of its input files."""

import argparse
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from feedercast.edge.config import SiteConfig
from feedercast.edge.config.sites import with_id
from feedercast.edge.errors import ConfigError


def protect_inputs(outs: Iterable[Path | None], inputs: Iterable[Path | str | None], flag: str = "--out") -> None:
    taken = {_identity(out): out for out in outs if out and out.exists()}
    for path in map(Path, filter(None, inputs if taken else ())):
        if path.exists() and (out := taken.get(_identity(path))):
            raise ConfigError(f"{flag} {out} would overwrite an input: name another place")


def protect_outputs(outs: Mapping[str, Path | None], inputs: Sequence[Path | str | None]) -> None:
    """Check a command's two outputs, by flag, against each other and against the inputs."""
    first, second = outs.values()
    if first and second and first.resolve() == second.resolve():
        raise ConfigError(f"{' and '.join(outs)} are both {second}: give each a file of its own")
    for flag, out in outs.items():
        protect_inputs([out], inputs, flag)


def listed_inputs(sites: Iterable[SiteConfig], args: argparse.Namespace) -> Iterator[Path | str | None]:
    """Yield each file that a site list names, and those of the flags that replace its keys."""
    for site in sites:
        yield from (site.bundle, *site.data, site.events, site.read.get("weather"), site.read.get("dispatch"))
        yield from (with_id(str(path), site.id) for path in (args.weather, args.events, args.dispatch) if path)


def _identity(path: Path) -> tuple[int, int]:
    """Return the device and inode, which are the same under each of a file's names."""
    facts = path.stat()
    return facts.st_dev, facts.st_ino
