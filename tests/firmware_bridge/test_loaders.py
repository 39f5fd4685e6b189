"""Seeded mutants of bundles and saved states, with the checksum made good, for both loaders."""

import math
import random
import struct
import zlib

import pytest

from feedercast.edge.bundle import parse_bundle
from feedercast.edge.bundle.container import CHECKED_FROM, ENTRY, HEADER, first_container
from feedercast.edge.errors import BundleError
from feedercast.edge.forecasting.forecaster import Forecaster
from feedercast.kernels.codes import NEVER
from feedercast.tools.firmware.compact import ever_smaller
from feedercast.tools.firmware.image import image_of
from feedercast.tools.training.methods import METHODS
from support import everything
from support.firmware import LONG, feed_files, needs, trained
from support.stored import format_1_bundle

MUTANTS = 1500 if LONG else 120
EDGES = [
    *(struct.pack("<i", value) for value in (0, 1, 2, 3, 4, -1, -2, 7, 16, 24, 64, 256, 300, 2**31 - 1, -(2**31))),
    *(struct.pack("<q", value) for value in (0, -1, NEVER, 2**35 // 3600, 2**35, 2**63 - 1, -(2**63))),
    *(struct.pack(kind, value) for kind in ("<f", "<d") for value in (math.nan, math.inf, -1, 1e-38, 1e38)),
    struct.pack("<d", 1e308),
]
# Beside a bundle of each method: one with every table filled, the same with every cut, and the export of an old one.
OTHERS = {
    "everything": everything.bundle,
    "smallest": lambda: list(ever_smaller(everything.bundle()))[-1].bundle,
    "format 1": lambda: parse_bundle(image_of(format_1_bundle("hourly")).data),
}


def mutant(data, chance):
    """Each array is as likely to be hit as the header's table, and its first bytes most: there lie the indices."""
    table = data[HEADER.size : HEADER.size + ENTRY.size * HEADER.unpack_from(data)[4]]
    regions = [(0, HEADER.size + len(table)), *((at, size) for _, at, size in ENTRY.iter_unpack(table) if size)]
    regions += 4 * regions[-1:]  # the state, where most changes leave a file that loads
    changed = bytearray(data)
    for _ in range(chance.choice((1, 1, 2, 4))):
        start, size = chance.choice(regions)
        value = chance.choice(EDGES)
        at = start + chance.randrange(min(size, chance.choice((256, 256, size)))) // len(value) * len(value)
        if chance.random() < 0.3:
            value = bytes([changed[at] ^ 1 << chance.randrange(8)])
        changed[at : at + len(value)] = value
    del changed[len(data) :]
    if chance.random() < 0.05:
        del changed[chance.randrange(HEADER.size, len(data)) :]
        changed[CHECKED_FROM : CHECKED_FROM + 4] = struct.pack("<I", len(changed))
    changed[CHECKED_FROM - 4 : CHECKED_FROM] = struct.pack("<I", zlib.crc32(changed[CHECKED_FROM:]))
    return bytes(changed)


def python_accepts(bundle, state):
    """None where only the description is wrong, which C does not read."""
    try:
        Forecaster(parse_bundle(bundle), "c", state or None)
    except BundleError as error:
        return None if "description" in str(error) else False
    return True


@pytest.mark.slow
@needs("cc")
@pytest.mark.parametrize("kind", [*METHODS, *OTHERS])
def test_both_loaders_judge_alike_and_what_they_accept_runs_clean(program, kind, tmp_path):
    bundle, chance, verdicts = OTHERS[kind]() if kind in OTHERS else trained(60, kind), random.Random(kind), []
    state = first_container(Forecaster(bundle).state())  # the rest is for Python alone

    def files():
        for number in range(MUTANTS):
            pair = (mutant(bundle.data, chance), b"") if number % 3 else (bundle.data, mutant(state, chance))
            verdicts.append(python_accepts(*pair))
            yield from pair

    statuses = feed_files(program("mutants.c", "sanitized"), files(), tmp_path)
    judged = enumerate(zip(verdicts, statuses, strict=True))
    assert [(number, status) for number, (accepted, status) in judged if accepted == bool(status)] == []
    assert min(verdicts.count(True), verdicts.count(False)) > MUTANTS / 10
