"""Tell systemd of readiness, a line of status and the watchdog, by the protocol of sd_notify(3)."""

import os
import socket
import time
from contextlib import suppress


class Notifier:
    """This does nothing unless systemd has set NOTIFY_SOCKET."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds = os.environ.get("WATCHDOG_USEC", "")
        self._pause = int(microseconds) / 4e6 if microseconds.isdecimal() else None
        self._next_beat = 0.0

    def send(self, message: str) -> None:
        if self._address:
            with suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as link:
                link.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)

    def beat(self) -> None:
        """Feed the watchdog. Call this from the thread whose standstill should end the process."""
        if self._pause is not None and time.monotonic() >= self._next_beat:
            self._next_beat = time.monotonic() + self._pause
            self.send("WATCHDOG=1")
