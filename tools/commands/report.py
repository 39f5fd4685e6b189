"""`feedercast report SOURCE` writes one HTML page about a backtest or a daemon's record."""

import argparse
from functools import partial
from pathlib import Path

from feedercast.edge.config import load_config
from feedercast.edge.errors import ConfigError, DataError
from feedercast.edge.record.reader import Record
from feedercast.tools.commands.site_flags import (
    add_limit_arguments,
    add_site_arguments,
    add_test_arguments,
    limits_of,
    period_options,
    site_options,
)
from feedercast.tools.fleet.jobs import Job, results
from feedercast.tools.fleet.site_list import listed_sites, sites_to_test
from feedercast.tools.reading.formats.detect import read_cells
from feedercast.tools.reading.options import options_from
from feedercast.tools.report import sources
from feedercast.tools.report.evidence import Evidence
from feedercast.tools.report.forecast_file import holds_forecasts
from feedercast.tools.report.page import render
from feedercast.tools.report.summary import Summary, gather
from feedercast.tools.wording.amounts import amount
from feedercast.tools.wording.notes import counted, listed

BACKTEST_ONLY = ("gate", "delay", "method")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "sources",
        nargs="+",
        type=Path,
        metavar="SOURCE",
        help="load files or a site list (.toml) to backtest, files of forecasts, or daemons' state directories",
    )
    parser.add_argument(
        "--out", type=Path, default=Path("report.html"), metavar="FILE", help="the page to write (default: report.html)"
    )
    add_limit_arguments(parser, "show this limit, and the chance of passing it")
    add_test_arguments(parser)
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if args.out.suffix.lower() not in (".html", ".htm"):  # nor can it then overwrite a source
        raise ConfigError(f"--out {args.out}: the report is a web page, so name a file that ends in .html")
    if not args.out.parent.is_dir():
        raise ConfigError(f"--out {args.out}: there is no folder {args.out.parent}")
    jobs = jobs_for(args)
    fleet = gather([jobs[0].work()] if len(jobs) == 1 else results(jobs))
    if fleet.ranking:
        args.out.write_text(render(fleet), encoding="utf-8", errors="replace", newline="\n")
        outcome = errors_in_words(fleet.ranking[0]) if len(fleet) == 1 else counted(len(fleet.ranking), "site")
        print(f"Wrote {args.out}: {outcome}.")
    return int(bool(fleet.failures))


def errors_in_words(site: Summary) -> str:
    if site.scores is None or site.naive is None:
        return "no forecast can be scored yet"
    ours, naive = (f"{amount(scores.mae)} {site.unit}".strip() for scores in (site.scores, site.naive))
    return f"a mean error of {ours}, against {naive} for the same time last week"


def jobs_for(args: argparse.Namespace) -> list[Job[Evidence]]:
    """Make a job for each site. The first source decides what kind of source they all are."""
    paths, flags, test, limits = args.sources, site_options(args), period_options(args), limits_of(args)
    if (sites := listed_sites(paths, args.site, args.events)) is not None:
        if not any(site.data for site in sites):
            state = load_config(paths[0]).state
            raise ConfigError(
                f'{paths[0]} names no history: add data = "FILE" for a backtest, or report on the daemon\'s {state}'
            )
        return [
            Job(site.id, partial(sources.from_site_list, site, flags, test, limits)) for site in sites_to_test(sites)
        ]
    if not paths[0].is_dir() and not holds_forecasts(read_cells(paths[0], options_from(args))):
        return [Job(paths[0].name, partial(sources.from_backtest, paths, flags, test, limits))]
    for name in BACKTEST_ONLY:
        if getattr(args, name):
            raise ConfigError(f"--{name} is for a backtest, but the forecasts in {paths[0]} are made: leave it out")
    period = sources.Period(args.test_start, args.test_end)
    jobs = record_jobs(args, period, limits) if paths[0].is_dir() else file_jobs(args, period, limits)
    if chosen := [job for job in jobs if args.site in (None, job.site)]:
        return chosen
    raise ConfigError(f"there is no site {args.site!r}: give --site one of {listed(job.site for job in jobs)}")


def record_jobs(args: argparse.Namespace, period: sources.Period, limits: sources.Limits) -> list[Job[Evidence]]:
    jobs = []
    for directory in args.sources:
        with Record(directory) as record:
            ids = [site.id for site in record.sites()]
        jobs += [Job(site, partial(sources.from_record, directory, site, period, limits)) for site in ids]
    if not jobs:
        raise DataError(f"{args.sources[0]} holds no site yet: let the daemon run first")
    return jobs


def file_jobs(args: argparse.Namespace, period: sources.Period, limits: sources.Limits) -> list[Job[Evidence]]:
    """Make a job for each file. --site names the site of a single file, or chooses among several."""
    names = [sources.site_named_by(path) for path in args.sources]
    if len(names) == 1 and args.site:
        names = [args.site]
    return [
        Job(name, partial(sources.from_file, path, name, options_from(args), period, limits))
        for path, name in zip(args.sources, names, strict=True)
    ]
