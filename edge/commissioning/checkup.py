"""Check whether the daemon would work with a config, without writing or publishing anything."""

import os
import time
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain

from paho.mqtt.matcher import MQTTMatcher

from feedercast.edge.bundle import Bundle
from feedercast.edge.bundle.describe import headline
from feedercast.edge.commissioning.probes import Finding, MeterProbe, OilProbe, Probe, SpanProbe, WeatherProbe, span
from feedercast.edge.config import Config, SiteConfig
from feedercast.edge.config.event_file import read_event_file
from feedercast.edge.config.transfers import transfer_refusal
from feedercast.edge.daemon.model.bundles import configured_bundle
from feedercast.edge.errors import ConfigError, FeedercastError
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.edge.forecasting.transfers import transfer_factor
from feedercast.edge.mqtt.listener import Listener
from feedercast.edge.record.database.schema import FILE_NAME
from feedercast.edge.times import iso
from feedercast.kernels.codes import DAY


def checkup(config: Config, sites: Iterable[SiteConfig], seconds: float) -> Iterator[Finding]:
    """Check those sites. Listen to the broker until every source has been heard, but for at most `seconds`."""
    yield state_finding(config)
    opened: list[tuple[Bundle, list[Probe]]] = []
    for site in sites:
        try:
            bundle = configured_bundle(site)
            engine = Forecaster(bundle, config.engine).engine
            opened.append((bundle, probes_for(site, bundle)))
        except FeedercastError as error:
            yield Finding("FAIL", site.id, str(error))
            continue
        yield Finding("ok", f"{site.id} bundle", f"{headline(bundle)}; {engine} engine")
        yield from gap_findings(config, site, bundle)
        yield from limit_findings(site, bundle)
        yield from known_findings(site, bundle)
        yield from event_findings(config, site, bundle)
    try:
        with closing(Listener(config.broker)) as listener:
            yield Finding("ok", "broker", f"{config.broker} lets us in{', over TLS' if config.broker.tls else ''}")
            feed_probes(listener, [probe for _, probes in opened for probe in probes], seconds)
    except FeedercastError as error:
        yield Finding("FAIL", "broker", str(error))
        return
    for bundle, probes in opened:
        for probe in probes if seconds else ():
            refused = ", ".join(sorted(listener.refused & set(probe.filters)))
            refusal = Finding("FAIL", probe.subject, f"{refused}: the broker refuses it: check its access list")
            yield refusal if refused else probe.finding
        yield from input_findings(bundle, [probe for probe in probes if isinstance(probe, WeatherProbe)])


def state_finding(config: Config) -> Finding:
    nearest = next(folder for folder in (config.state, *config.state.absolute().parents) if os.access(folder, os.F_OK))
    if nearest.is_dir() and os.access(nearest, os.W_OK | os.X_OK):
        return Finding("ok", "state", f"{config.state} can be written")
    return Finding("FAIL", "state", f"{config.state} cannot be written: check as the daemon's user, or set `state`")


def probes_for(site: SiteConfig, bundle: Bundle) -> list[Probe]:
    if not site.meters:
        raise ConfigError('it has no meter: add meter = "its/topic"')
    meters = (MeterProbe(site, bundle, spec) for spec in site.meters)
    weather = (WeatherProbe(site, bundle, spec) for spec in site.weather)
    oil = (OilProbe(site, bundle, spec) for spec in site.top_oil)
    return [*meters, *oil, *weather, *(SpanProbe(site, bundle, spec) for spec in site.spans)]


def gap_findings(config: Config, site: SiteConfig, bundle: Bundle) -> Iterator[Finding]:
    """Warn of an old history, but only before the first start: afterwards the record may fill the gap."""
    if (
        config.clock == "wall"
        and bundle.history_end
        and not os.access(config.state / (site.part or "") / FILE_NAME, os.F_OK)
    ):
        gap = time.time() - bundle.history_end
        if gap > 2 * DAY:
            text = f"it ended {span(gap)} ago: `feedercast backfill` makes the first forecasts better"
            yield Finding("warn", f"{site.id} history", text)


def limit_findings(site: SiteConfig, bundle: Bundle) -> Iterator[Finding]:
    if doubt := site.limit_schedule.doubt(bundle):
        yield Finding("FAIL", f"{site.id} limits", doubt)
    if site.transformer:
        yield Finding("ok", f"{site.id} transformer", site.transformer.in_words(bundle.unit))
        if not site.weather:
            yield Finding("warn", f"{site.id} transformer", "without a `weather` topic, every day is its `hot_day`")


def known_findings(site: SiteConfig, bundle: Bundle) -> Iterator[Finding]:
    configured = dict.fromkeys(spec.name for spec in site.known)
    for name in (name for name in bundle.known if name not in configured):
        yield Finding("warn", f"{site.id} inputs", f"trained on {name!r}, which has no topic: give it one under known")
    for name in (name for name in configured if name not in bundle.known):
        yield Finding("warn", f"{site.id} inputs", f"{name!r} is only recorded: to use it, train with --known")


def event_findings(config: Config, site: SiteConfig, bundle: Bundle) -> Iterator[Finding]:
    if site.events:
        try:
            events = read_event_file(site.events, bundle)
            for taker in sorted({event.fed_from for event in events if event.end > time.time()} - {""}):
                check_transfer(config, site, bundle, taker)
        except FeedercastError as error:
            yield Finding("FAIL", f"{site.id} events", str(error))
        else:
            coming = [
                f"; next is {event.name!r}, from {iso(event.start)}" for event in events if event.end > time.time()
            ]
            yield Finding("ok", f"{site.id} events", f"{len(events)} in {site.events}{''.join(coming[:1])}")


def check_transfer(config: Config, giver: SiteConfig, bundle: Bundle, taker: str) -> None:
    listed = {site.id: site for site in config.sites}
    if refusal := transfer_refusal(giver, taker, listed, in_file=True):
        raise ConfigError(refusal)
    transfer_factor(bundle, giver.circuit, configured_bundle(listed[taker]), listed[taker].circuit)


def feed_probes(listener: Listener, probes: list[Probe], seconds: float) -> None:
    routes: dict[str, list[Probe]] = defaultdict(list)
    router = MQTTMatcher()  # type: ignore[no-untyped-call]
    for probe in probes:
        for topic in probe.filters:
            routes[topic].append(probe)
            router[topic] = routes[topic]
    waiting = set(probes)
    for message in listener.listen(routes, seconds if probes else 0):
        for probe in waiting.intersection(chain(*router.iter_match(message.topic))):  # type: ignore[no-untyped-call]
            probe.receive(message)
            if probe.is_done:
                waiting.remove(probe)
        if not any(probe.expects_message for probe in waiting):
            return


def input_findings(bundle: Bundle, sources: list[WeatherProbe]) -> Iterator[Finding]:
    """Warn of trained weather that no source gives, once every source has been heard."""
    if any(source.names is None for source in sources):
        return
    if lacking := [name for name in bundle.weather if not any(name in (source.names or ()) for source in sources)]:
        inputs = ",".join(name for name in bundle.weather if name not in lacking) or "none"
        where = "the live weather lacks" if sources else "no `weather` topic brings"
        text = f"trained on {', '.join(lacking)}, which {where}: add a source, or train with --inputs {inputs}"
        yield Finding("warn", f"{bundle.site} inputs", text)
