"""Run a job for each of many sites, on all cores. One bad site does not stop the rest."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from multiprocessing import get_context
from typing import Generic, TypeVar

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

from feedercast.edge.errors import FeedercastError, print_warnings_plainly

Result = TypeVar("Result")

FEWEST_FOR_WORKERS = 5  # a worker takes a second or two to import pandas


@dataclass(frozen=True)
class Job(Generic[Result]):
    site: str
    work: Callable[[], Result]  # must be picklable


@dataclass(frozen=True)
class Failure:
    name: str  # of the site
    reason: str


def results(jobs: Sequence[Job[Result]], quietly: bool = False) -> Iterator[Result | Failure]:
    """Yield the results in the order of the jobs. A site that fails is named on stderr at once, unless `quietly`."""
    if len(jobs) < FEWEST_FOR_WORKERS:
        yield from (attempt(job.site, job.work, quietly) for job in jobs)
        return
    console = Console(stderr=True)
    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # A forked child would inherit the locks of Arrow's threads.
    pool = ProcessPoolExecutor(min(len(jobs), os.cpu_count() or 1), get_context("spawn"), print_warnings_plainly)
    try:
        pending = deque(pool.submit(job.work) for job in jobs)  # a result is let go of once it is handed on
        with Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as progress:
            for job in progress.track(jobs, description="sites"):
                yield attempt(job.site, pending.popleft().result, quietly)
    finally:
        pool.shutdown(cancel_futures=True)


def attempt(site: str, work: Callable[[], Result], quietly: bool = False) -> Result | Failure:
    try:
        return work()
    except Exception as error:  # also the unforeseen, such as a damaged row in a record or a worker that was killed
        reason = str(error) if isinstance(error, FeedercastError | OSError) else repr(error)
        if not quietly:
            print(f"feedercast: site {site}: {reason}", file=sys.stderr)
        return Failure(site, reason)
