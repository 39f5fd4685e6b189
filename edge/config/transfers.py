"""Decide which transfers a site list allows. The daemon and the desk refuse the same ones, in the same words."""

from collections.abc import Mapping

from feedercast.edge.config.sites import SiteConfig
from feedercast.edge.tables import suggestion


def transfer_refusal(giver: SiteConfig, taker: str, listed: Mapping[str, SiteConfig], *, in_file: bool) -> str | None:
    """Say why that site cannot take the giver's load, if so. `in_file` means that an events file asks for it."""
    if in_file and giver.events and sum(site.events == giver.events for site in listed.values()) > 1:
        return f"{giver.events} is shared by several sites, but has a transfer: put that in a file of the giver's own"
    if taker == giver.id:
        return f"fed_from is {taker!r} itself: a transfer is an event of the site that gives the load"
    if taker not in listed:
        others = f"{suggestion(taker, sorted(listed.keys() - {giver.id})):.100} " if len(listed) > 1 else ""
        return f"fed_from {taker!r:.60} is not in the site list: {others}(for a site outside it, give only a change)"
    return None


def unread_transfers(giver: str, error: object) -> str:
    return f"the events of {giver} may move load to it, but cannot be read: {error}"
