"""A site takes an operator's commands on its `command` topic, if the config allows them."""

import json
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from feedercast.edge.bundle import Bundle
from feedercast.edge.config import SiteConfig
from feedercast.edge.config.event_file import change_of, event_in
from feedercast.edge.config.limits import LIMIT_KEYS, limit_rule
from feedercast.edge.config.moments import span_in
from feedercast.edge.daemon.model.events import SiteEvents
from feedercast.edge.errors import FeedercastError
from feedercast.edge.payloads.document import parse_json, text_of
from feedercast.edge.payloads.limits import PayloadError
from feedercast.edge.record.journal import Journal
from feedercast.edge.tables import Table, suggestion
from feedercast.edge.times import FAR, iso
from feedercast.edge.units import load_unit

MAX_BYTES = 4096
MAX_EXCLUSIONS = 1000
MAX_LIMITS = 200
MOST_LISTED = 1000  # events in a reply
LONGEST_NAME = 100

Reply = dict[str, Any]  # a `message`, and perhaps more


class CommandTarget(Protocol):
    settings: SiteConfig
    journal: Journal
    events: SiteEvents

    @property
    def bundle(self) -> Bundle: ...
    def load_bundle(self, command_id: str | None, file: str, only_if_better: bool) -> None: ...
    def roll_back(self) -> None: ...
    def follow_events(self) -> None: ...
    def transfer_refusal(self, taker: str) -> str | None: ...
    def is_served_here(self, site: str) -> bool: ...
    def read_limits(self) -> None: ...
    def revise_tomorrow(self, now: float) -> int: ...


class Command(NamedTuple):
    site: CommandTarget
    table: Table  # the command's own keys
    now: float
    id: str | None


def run_command(site: CommandTarget, payload: bytes, now: float) -> Reply | None:
    """Carry out a command, and return the reply; None if that will follow."""
    reply: Reply = {"id": None}
    try:
        document = parse_json(text_of(payload)) if len(payload) <= MAX_BYTES else None
        if not isinstance(document, dict):
            raise PayloadError(
                f'a command is a JSON object of at most {MAX_BYTES} bytes, such as {{"command": "rollback"}}'
            )
        table = Table(document, "command")
        reply["id"] = table.text("id", None)
        carry_out, keys = COMMANDS[table.choice("command", COMMANDS)]
        own = table.only("command", "id", *keys).without("command", "id")
        outcome = carry_out(Command(site, own, now, reply["id"]))
        return {**reply, "ok": True, **outcome} if outcome else None
    except FeedercastError as error:
        return {**reply, "ok": False, "message": str(error)}


def _exclude(command: Command) -> Reply:
    site, table = command.site, command.table
    start, stop = span_in(table, site.bundle)
    if len(site.journal.exclusions()) >= MAX_EXCLUSIONS:
        raise table.error(f"there are {MAX_EXCLUSIONS} exclusions already: withdraw old ones with `include`")
    site.journal.set_exclusion(start, stop, active=True)
    trained = start < (site.bundle.history_end or -FAR)
    remark = (
        "; the bundle was trained on some of it, so train again with --exclude" if trained else _remark(site, start)
    )
    return {"message": f"not learning from {iso(start)} to {iso(stop)}{remark}"}


def _include(command: Command) -> Reply:
    """Cut the period out of each exclusion that it touches."""
    site, table = command.site, command.table
    start, stop = span_in(table, site.bundle)
    for first, last in site.journal.exclusions():
        if first < stop and start < last:
            site.journal.set_exclusion(first, last, active=False)
            for rest in ((first, start), (stop, last)):
                if rest[0] < rest[1]:
                    site.journal.set_exclusion(*rest, active=True)
    return {"message": f"learning from {iso(start)} to {iso(stop)}{_remark(site, start)}"}


def _remark(site: CommandTarget, start: int) -> str:
    base = site.journal.states.base_time(site.bundle.digest)
    return f"; what was learned before {iso(base)} stays until you train again" if base and start < base else ""


def _load_bundle(command: Command) -> Reply:
    site, table = command.site, command.table
    file = table.text("file", site.settings.bundle.name)
    if Path(file).name != file or not file.isprintable():
        raise table.error("file must be a bare name: the bundle must lie beside the config's")
    site.load_bundle(command.id, file, table.flag("only_if_better"))
    return {}


def _roll_back(command: Command) -> Reply:
    command.site.roll_back()
    return {"message": f"running on the bundle {command.site.bundle.digest}"}


def _set_limit(command: Command) -> Reply:
    site, table = command.site, command.table
    name, rule = _name(table), limit_rule(table, site.settings.circuit)
    if {"from", "to"} <= table.data.keys():
        span_in(table, site.bundle)
    if sum(other["name"] != name for other in site.journal.limits.all()) >= MAX_LIMITS:
        raise table.error(f"there are {MAX_LIMITS} limits already: withdraw old ones with `remove_limit`")
    sizes = {side: limit.at_site(site.bundle.unit, _peak(site)) for side, limit in rule.values.items()}
    unlimited = {side: "none" for side, size in sizes.items() if size == math.inf}
    # What the site's volts or power factor have converted is kept so, since they may later leave the config.
    bases = {side: load_unit(limit.unit or site.bundle.unit) for side, limit in rule.values.items()}
    own = load_unit(site.bundle.unit)
    converted = {
        side: f"{sizes[side]:.10g} {own.name}" for side, unit in bases.items() if unit and own and unit.base != own.base
    }
    site.journal.limits.set(name, {**table.data, "name": name, **converted, **unlimited})
    site.read_limits()
    told = (f"{side} {unlimited.get(side) or f'{size:g} {site.bundle.unit}'}" for side, size in sizes.items())
    return {"message": f"the limit {name!r} is set: {', '.join(told)}"}


def _peak(site: CommandTarget) -> float:
    """A site that started cold, or has grown, knows its size only from its record."""
    return max(site.bundle.peak, site.journal.peak())


def _remove_limit(command: Command) -> Reply:
    site, table = command.site, command.table
    if (name := _name(table)) not in (names := [rule["name"] for rule in site.journal.limits.all()]):
        cure = suggestion(name, names) if names else "those of the config are removed there"
        raise table.error(f"no command has set a limit {name!r}: {cure:.300}")
    site.journal.limits.set(name, None)
    site.read_limits()
    return {"message": f"the limit {name!r} is withdrawn"}


def _list_limits(command: Command) -> Reply:
    settings, commanded = command.site.settings, command.site.journal.limits.all()
    standing = {side: str(limit) if limit.unit else limit.size for side, limit in settings.limits.items()}
    configured = [standing] if standing else []
    # TOML has dates and infinity, which JSON lacks.
    written = json.dumps([rule.written for rule in settings.limit_rules], default=str)
    configured += json.loads(written, parse_constant=lambda _: "none")
    sources = {"config": configured, "command": commanded}
    limits = [{**rule, "source": source} for source, rules in sources.items() for rule in rules]
    return {"message": f"{len(configured)} in the config and {len(commanded)} by command", "limits": limits}


def _add_event(command: Command) -> Reply:
    site, table = command.site, command.table
    _name(table)
    event = event_in(table, site.bundle, _peak(site))
    if event.fed_from and (refusal := site.transfer_refusal(event.fed_from)):
        raise table.error(refusal)
    site.events.add(event, site.bundle)
    site.follow_events()
    trained = event.start < (site.bundle.history_end or -FAR)
    remark = "; the bundle was trained on some of it, so train again with --events" if trained else ""
    span = f"from {iso(event.start)} to {iso(event.end)}"
    if event.fed_from:
        size = f"{-100 * event.share:g}%" if event.share else f"{-event.add:g} {site.bundle.unit}"
        span += f", and {size} of {site.settings.id} is then fed from {event.fed_from}"
    return {"message": f"the event {event.name!r} lasts {span}{remark or _remark(site, event.start)}"}


def _remove_event(command: Command) -> Reply:
    """Withdraw each occasion of that name, or only those that touch a period."""
    site, table = command.site, command.table
    name, events = _name(table), site.events.all(site.bundle)
    start, stop = span_in(table, site.bundle) if "from" in table or "to" in table else (-FAR, FAR)
    named = [event for event in events if event.name.lower() == name.lower()]
    if not (found := [event for event in named if event.start < stop and start < event.end]):
        cure = "see `list_events`" if named or not events else suggestion(name, (event.name for event in events))
        raise table.error(f"there is no event {name!r}{' in that period' if named else ''}: {cure:.300}")
    if (giver := found[0].taken_from) and (site.is_served_here(giver) or not site.events.is_commanded(found[0])):
        raise table.error(f"{name!r} is a transfer of {giver}: remove it there, where it was added")
    site.events.remove(found)
    site.follow_events()
    return {"message": f"withdrew {len(found)} of the {len(named)} times of {name!r}{_remark(site, found[0].start)}"}


def _list_events(command: Command) -> Reply:
    events = command.site.events.all(command.site.bundle)
    listed = [{**event.to_json(), "change": change_of(event)} for event in events[-MOST_LISTED:]]
    return {"message": f"the last {len(listed)} of {len(events)} events", "events": listed}


def _revise_tomorrow(command: Command) -> Reply:
    revision = command.site.revise_tomorrow(command.now)
    return {"message": f"issued revision {revision} of tomorrow", "revision": revision}


def _name(table: Table) -> str:
    name = table.text("name").strip()
    if not name or len(name) > LONGEST_NAME or not name.isprintable():
        raise table.error(f"name must be 1 to {LONGEST_NAME} printable characters")
    return name


COMMANDS: dict[str, tuple[Callable[[Command], Reply], tuple[str, ...]]] = {
    "exclude": (_exclude, ("from", "to")),
    "include": (_include, ("from", "to")),
    "load_bundle": (_load_bundle, ("file", "only_if_better")),
    "rollback": (_roll_back, ()),
    "set_limit": (_set_limit, LIMIT_KEYS),
    "remove_limit": (_remove_limit, ("name",)),
    "list_limits": (_list_limits, ()),
    "add_event": (_add_event, ("name", "from", "to", "change", "fed_from")),
    "remove_event": (_remove_event, ("name", "from", "to")),
    "list_events": (_list_events, ()),
    "revise_tomorrow": (_revise_tomorrow, ()),
}
