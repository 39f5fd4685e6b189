"""Build the C engine outside Python, and play a tape on it: hosted, or on a Cortex-M4 under QEMU."""

import subprocess
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from feedercast.edge.errors import FeedercastError
from feedercast.tools.firmware.export import SOURCES, export_c
from feedercast.tools.firmware.image import Image
from feedercast.tools.firmware.tape import Tape

STRICT = ("-Wall", "-Wextra", "-Werror", "-pedantic", "-Wconversion", "-Wdouble-promotion", "-Wshadow")
QEMU = ("qemu-system-arm", "-M", "mps2-an386", "-icount", "shift=0", "-semihosting", "-display", "none", "-nic", "none")
TIMEOUT = 300  # seconds


@dataclass(frozen=True, eq=False)
class Played:
    table: pd.DataFrame
    state: bytes  # sealed, after the last event


@dataclass(frozen=True)
class Costs:
    code: int  # bytes, with libm and the start-up
    bundle: int
    ram: int  # with the stack's reserve
    stack: int  # as deep as it went
    reading: int  # instructions, at worst
    forecast: int


def run(command: Sequence[str | Path], folder: Path) -> str:
    done = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=TIMEOUT
    )
    if done.returncode:
        raise FeedercastError(f"{command[0]} failed: {done.stdout}{done.stderr}")
    return done.stdout


def build(output: Path, sources: Sequence[Path], flags: Sequence[str] = (), compiler: str = "cc") -> Path:
    common = ("-std=c99", "-O2", "-ffp-contract=off", *STRICT, "-I", SOURCES / "include")
    run([compiler, *common, *flags, *sources, "-lm", "-o", output], output.parent)
    return output


def build_hosted(folder: Path, flags: Sequence[str]) -> Path:
    return build(folder / "replay", [SOURCES / "src/feedercast.c", SOURCES / "replay/hosted.c"], flags)


def play(command: Sequence[str | Path], image: Image, tape: Tape, folder: Path) -> Played:
    (folder / "bundle.fcb").write_bytes(image.data)
    (folder / "events.bin").write_bytes(tape.events(image.real, with_air=image.transformer is not None))
    run(command, folder)
    return Played(tape.table((folder / "forecasts.bin").read_bytes(), image.real), (folder / "state.bin").read_bytes())


def play_on_cortex_m4(image: Image, tape: Tape, folder: Path) -> tuple[Played, Costs]:
    """Export into `folder`, and build as a user would, with every warning on."""
    export_c(image, folder)
    (folder / "strict.cmake").write_text(f"add_compile_options({' '.join(STRICT)})\n")
    run(["cmake", "--toolchain", "replay/cortex_m4.cmake", "-DCMAKE_PROJECT_INCLUDE=strict.cmake", "-B", "m4"], folder)
    run(["cmake", "--build", "m4"], folder)
    played = play([*QEMU, "-kernel", "m4/replay.elf"], image, tape, folder)

    text, data, bss = map(int, run(["arm-none-eabi-size", "m4/replay.elf"], folder).splitlines()[1].split()[:3])
    _, forecast, reading, _, stack = np.fromfile(folder / "costs.bin", "<u4").tolist()
    return played, Costs(text + data - len(image.data), len(image.data), data + bss, stack, reading, forecast)
