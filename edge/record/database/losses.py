"""A file beside the record names what damage may have cost, and only the senders can bring back.

It outlasts a restart, since the power cut that damaged the record may well be followed by another.
"""

import os
import time
from contextlib import suppress
from pathlib import Path

from feedercast.kernels.codes import DAY

FILE_NAME = "resend"
SENT = {"limits": "limits", "events": "events", "spans": "plans or dispatch"}  # what each of those tables holds
LASTS = 7 * DAY  # so that a daemon that nobody attends to comes to judge again


def note_losses(directory: Path, broken: set[str]) -> None:
    if lost := broken & SENT.keys():
        text = " ".join(sorted(lost | noted_losses(directory)))
        with (directory / FILE_NAME).open("w") as file:
            print(text, file=file, flush=True)
            os.fsync(file)


def noted_losses(directory: Path) -> set[str]:
    file = directory / FILE_NAME
    with suppress(OSError):
        if time.time() < file.stat().st_mtime + LASTS:
            return set(file.read_text(errors="replace").split())
    return set()
