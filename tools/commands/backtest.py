"""`feedercast backtest` forecasts past days from what was known before them, and scores those forecasts."""

import argparse
from collections import Counter
from functools import partial
from pathlib import Path

from feedercast.edge.config import SiteConfig
from feedercast.edge.errors import ConfigError
from feedercast.tools.commands.output_files import protect_outputs
from feedercast.tools.commands.site_flags import (
    add_limit_arguments,
    add_site_arguments,
    add_test_arguments,
    add_transformer_arguments,
    limits_of,
    period_options,
    read_with_notes,
    site_options,
    transformer_options,
)
from feedercast.tools.evaluation.backtesting import Backtest, backtest_on, rival_methods, with_oil_column
from feedercast.tools.evaluation.forecast_table import write_forecasts
from feedercast.tools.evaluation.heat import HeatTest, heat_in_words, limits_and_heat
from feedercast.tools.evaluation.scoreboard import bank_scores, count_warnings, show_scores
from feedercast.tools.evaluation.scores import NAIVE, Scores, scorable, score
from feedercast.tools.fleet.site_list import (
    data_of,
    for_each_site,
    listed_sites,
    options_of,
    sites_to_test,
    with_listed_gate,
)
from feedercast.tools.fleet.transfer_backtest import transfers_in_test
from feedercast.tools.training.site import history_from, split_options
from feedercast.tools.wording.notes import counted


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("data", nargs="+", type=Path, metavar="DATA", help="load files, or a site list (.toml)")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write each slot's forecast as CSV; for a site list, name a folder"
    )
    parser.add_argument(
        "--days-out", type=Path, metavar="FILE", help="write each day's peak, energy and risk in the same way"
    )
    parser.add_argument("--compare", metavar="NAME,...", help="score these methods too")
    parser.add_argument(
        "--banks", action="store_true", help="also score each bank: the sets of rules whose forecasts the method mixes"
    )
    add_limit_arguments(parser, "count the days on which a warning of passing this limit was right or wrong")
    add_test_arguments(parser)
    add_transformer_arguments(parser).add_argument(
        "--top-oil", metavar="COLUMN", help="the column of its measured top oil, in °C"
    )
    add_site_arguments(parser)


def run(args: argparse.Namespace) -> int:
    limits = limits_of(args)
    if (sites := listed_sites(args.data, args.site, args.events)) is not None:
        return run_listed(sites, args)
    rivals, outs = rival_methods(args.compare), {"--out": args.out, "--days-out": args.days_out}
    protect_outputs(outs, [*args.data, args.weather, args.events, args.dispatch, args.like])
    limits, heat = limits_and_heat(transformer_options(args), limits)
    history, site = read_with_notes(args.data, with_oil_column(site_options(args), heat), args.top_oil)
    result = backtest_on(history, site, **period_options(args), limits=limits, rivals=rivals, heat=heat)
    write_tables(result, args.out, args.days_out)
    bundle, table = result.bundle, result.table
    print(f"{bundle.site}: {len(result.forecasts)} days, errors in {bundle.unit}\n")
    if scorable(table).empty:
        print("Nothing to score: no forecast slot has both a measured load and one from an earlier week.")
        return 0
    rows = {bundle.method: score(table), **(bank_scores(result) if args.banks else {})}
    rows |= {name: score(rival.table) for name, rival in result.rivals.items()}
    rows[NAIVE] = score(table, "naive")
    show_scores({name: (scores, rows[NAIVE]) for name, scores in rows.items()}, "method")
    for line in (*warning_lines(result, heat), *result.notes):
        print(line)
    return 0


def run_listed(sites: tuple[SiteConfig, ...], args: argparse.Namespace) -> int:
    if args.banks:
        raise ConfigError("--banks is for one site's files: give those in place of the site list")
    if args.compare:
        raise ConfigError("--compare is for one site's files: for a site list, run once with each --method")
    for folder in filter(None, (args.out, args.days_out)):
        folder.mkdir(parents=True, exist_ok=True)
    sites = sites_to_test(sites)
    done = for_each_site(sites, partial(backtest_listed, args))
    show_scores({site: (scores, naive) for site, (scores, naive, *_) in done.items()}, "site")
    for site, (_, _, warnings, _) in done.items():
        for line in warnings:
            print(f"{site}: {line}")
    for note, count in Counter(note for *_, notes in done.values() for note in notes).items():
        print(f"At {counted(count, 'site')}: {note}")
    print(f"Tested {len(done)} of {len(sites)} sites; errors are in each site's unit.")
    return int(len(done) < len(sites))


def backtest_listed(args: argparse.Namespace, site: SiteConfig) -> tuple[Scores, Scores, list[str], tuple[str, ...]]:
    flags, period = site_options(args), with_listed_gate(site, period_options(args))
    options = options_of(site, flags)
    slots, days = args.out and args.out / f"{site.id}.csv", args.days_out and args.days_out / f"{site.id}.days.csv"
    inputs = [*site.data, site.events, options.get("weather"), options.get("dispatch")]
    protect_outputs({"--out": slots, "--days-out": days}, inputs)
    limits, heat = limits_and_heat(transformer_options(args), limits_of(args), site)
    facts, reading = split_options(with_oil_column(options, heat))
    history, complete = history_from(data_of(site), reading, facts.events), transfers_in_test(site, flags | period)
    result = backtest_on(history, facts, **period, limits=limits, heat=heat, complete=complete)
    write_tables(result, slots, days)
    return score(result.table), score(result.table, "naive"), warning_lines(result, heat), result.notes


def write_tables(result: Backtest, slots: Path | None, days: Path | None) -> None:
    if slots:
        write_forecasts(result.table, slots)
    if days:
        write_forecasts(result.days, days)


def warning_lines(result: Backtest, heat: HeatTest | None) -> list[str]:
    unit, limits = result.bundle.unit, result.limits
    lines = [f"{side} limit {limit:g} {unit}: {count_warnings(result, limit, side)}" for side, limit in limits.items()]
    if heat and (spec := heat.limits.transformer):
        outcome = heat_in_words(result.days, spec.described(unit)["hot_spot_limit"], unit)
        lines += [f"transformer: {spec.in_words(unit)}", f"heat: {outcome}"]
    return lines
