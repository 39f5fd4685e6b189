"""Publish Open-Meteo's forecasts where the sites of a config listen for weather."""

import threading
from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import replace
from typing import TypeVar

from paho.mqtt.reasoncodes import ReasonCode

from feedercast.edge.bundle import load_bundle
from feedercast.edge.config import BrokerConfig, SiteConfig
from feedercast.edge.errors import BundleError, ConfigError, FeedercastError
from feedercast.edge.mqtt.client import KEEPALIVE, new_client, why_unreachable
from feedercast.edge.payloads import WeatherSpec
from feedercast.tools.weather.open_meteo import OpenMeteo, Place, RefusedError, UnavailableError

T = TypeVar("T")

TIMEOUT = 30  # seconds for the broker to answer


def place_of(site: SiteConfig) -> Place:
    """Return the site's place from the config, or else from its bundle."""
    latitude, longitude = site.latitude, site.longitude
    if latitude is None and longitude is None and site.bundle.exists():
        bundle = load_bundle(site.bundle)
        latitude, longitude = bundle.latitude, bundle.longitude
    if latitude is None or longitude is None:
        raise ConfigError(f"site {site.id} has no place: add its latitude and longitude")
    return Place.near(latitude, longitude)


def days_ahead(sites: Iterable[SiteConfig]) -> int:
    """Return the most days that any of the sites looks ahead, by the config or by its bundle."""
    days = [2]
    for site in sites:
        days.append(site.days_ahead or 0)
        with suppress(BundleError):  # it may not be trained yet
            days.append(load_bundle(site.bundle).horizon_hours // 24)
    return max(days)


def by_place(targets: Iterable[tuple[SiteConfig, T]]) -> tuple[dict[Place, list[T]], list[str]]:
    """Group the sites' targets by place, and list a complaint for each site whose place is unknown."""
    places: dict[Place, list[T]] = {}
    complaints = []
    for site, target in targets:
        try:
            places.setdefault(place_of(site), []).append(target)
        except FeedercastError as error:
            complaints.append(str(error))
    return places, complaints


def topics_of(sites: Iterable[SiteConfig]) -> list[tuple[SiteConfig, str]]:
    """List each site's first topic that takes Open-Meteo. A shared topic gets the weather of its first site."""
    owners: dict[str, SiteConfig] = {}
    for site in sites:
        if topic := next((spec.topic for spec in site.weather if takes_open_meteo(spec)), None):
            owners.setdefault(topic, site)
    if not owners:
        raise ConfigError('no site has a weather topic that takes Open-Meteo: add one, as weather = "weather/{id}"')
    return [(site, topic) for topic, site in owners.items()]


def takes_open_meteo(spec: WeatherSpec) -> bool:
    """Tell whether the topic is plain. One with a wildcard, another preset, paths or units is another sender's."""
    plain = replace(spec, timezone=None) in (WeatherSpec(spec.topic), WeatherSpec(spec.topic, "open-meteo"))
    return plain and not {"+", "#"} & set(spec.topic)


def feed(
    service: OpenMeteo, topics: Iterable[tuple[SiteConfig, str]], broker: BrokerConfig, days: int
) -> tuple[int, list[str]]:
    """Publish one round. Return how many topics got a forecast, and what went wrong; the others keep their last."""
    places, complaints = by_place(topics)
    published = 0
    try:
        with closing(Publisher(broker)) as publisher:
            publisher.connect()
            for place, its_topics in places.items():
                try:
                    message = service.forecast(place, days)
                    for topic in its_topics:
                        publisher.publish(topic, message)
                        published += 1
                except RefusedError as error:
                    complaints.append(f"{its_topics[0]}: {error}")
    except UnavailableError as error:
        complaints.append(str(error))
    return published, complaints


class Publisher:
    """A publisher serves one round. It connects first, so that a broker that is down costs no calls to the service."""

    def __init__(self, broker: BrokerConfig) -> None:
        self._broker = broker
        self._answers: dict[int | None, str | None] = {}  # by packet id, None for connecting: why it failed, if so
        self._answered = threading.Condition()
        self._client = new_client(broker)
        self._client.on_connect = lambda _, __, ___, reason, ____: self._note(None, reason)
        self._client.on_publish = lambda _, __, packet, reason, ___: self._note(packet, reason)

    def connect(self) -> None:
        try:
            self._client.connect(self._broker.host, self._broker.port, KEEPALIVE)
        except OSError as error:
            raise UnavailableError(f"broker {self._broker}: {why_unreachable(error)}: check [broker]") from None
        self._client.loop_start()
        if refusal := self._refusal_of(None):
            raise UnavailableError(f"broker {self._broker}: {refusal}: check [broker]")

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()

    def publish(self, topic: str, message: bytes) -> None:
        if refusal := self._refusal_of(self._client.publish(topic, message, qos=1, retain=True).mid):
            raise RefusedError(f"broker {self._broker}: {refusal}: let this user publish there")

    def _note(self, packet: int | None, reason: ReasonCode) -> None:
        with self._answered:
            self._answers[packet] = str(reason) if reason.is_failure else None
            self._answered.notify()

    def _refusal_of(self, packet: int | None) -> str | None:
        with self._answered:
            if not self._answered.wait_for(lambda: packet in self._answers, TIMEOUT):
                raise UnavailableError(f"broker {self._broker}: no answer in {TIMEOUT} seconds: check port and tls")
            return self._answers.pop(packet)
