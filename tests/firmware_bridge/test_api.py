import re

import numpy as np
import pytest

import feedercast
from feedercast.kernels.codes import DAY, HOUR
from feedercast.tools.firmware.export import SOURCES
from feedercast.tools.firmware.image import image_of
from feedercast.tools.firmware.targets import build, run
from feedercast.tools.training.methods import METHODS
from support import everything
from support.firmware import feed_files, needs, trained

pytestmark = needs("cc")
STRING_H = {"memcmp", "memcpy", "memmove", "memset", "strlen"}
MATH_H = {"copysign", "cos", "exp", "fabs", "log", "pow", "sin", "sqrt"}
ARM32 = pytest.param("arm32", marks=needs("arm-linux-gnueabihf-gcc", "qemu-arm"))


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["sanitized", "sanitized-float32", ARM32])
@pytest.mark.parametrize("method", METHODS)
def test_the_header_keeps_its_promises_and_python_knows_the_sizes(program, kind, method, tmp_path):
    float32 = kind.endswith("float32")
    image = image_of(trained(60, method), float32)
    cold = image_of(feedercast.train(timezone="UTC", step=60, method="hourly"), float32)
    files = [image.data, cold.data, image_of(image.bundle, not float32).data]
    assert feed_files(program("api.c", kind), files, tmp_path) == [image.state_size, image.work_size]


@pytest.mark.parametrize("kind", ["sanitized", "sanitized-float32"])
def test_a_device_reads_from_a_week_with_a_price_and_events_what_python_does(program, kind, tmp_path):
    bundle, end = everything.bundle(), everything.END
    desk, hours = feedercast.Forecaster(bundle), np.arange(168)
    desk.set_known(end + HOUR * hours, price=10 * (hours % 7))
    desk.set_events(
        [
            ("shutdown", end + 6 * DAY, end + 6 * DAY + 9 * HOUR),
            ("fair", end + 6 * DAY + 15 * HOUR, end + 8 * DAY, 50, 0.125),
        ]
    )
    day = desk.forecast(hours=168).between(end + 6 * DAY, end + 7 * DAY)
    risk = day.risk(650 - 5 * hours[:24])
    assert risk.any_time > 0.2 and risk.energy_over > 1
    expected = [*day.load, *day.mean, *day.quantile(0.99), *(100 * risk.per_slot), *risk.excess]
    expected += [100 * risk.any_time, risk.energy_over, *day.peak_quantiles([0.9]), *day.energy_quantiles([0.9])]

    image = image_of(bundle, kind.endswith("float32"))
    *thousandths, peak_time, missing = feed_files(program("week.c", kind), [image.data], tmp_path)
    assert np.array(thousandths) / 1000 == pytest.approx(expected, abs=0.2 if image.is_float32 else 0.002)
    assert (peak_time, missing) == (day.likely_peak_time(), 1 << bundle.known.index("wind_direction"))


def test_the_engine_has_no_heap_globals_or_io_and_exports_only_its_header(tmp_path):
    build(tmp_path / "plain.o", [SOURCES / "src/feedercast.c"], ["-c", "-O0", "-fno-stack-protector"])
    symbols = [line.split()[-2:] for line in run(["nm", "plain.o"], tmp_path).splitlines()]
    needed = {name for kind, name in symbols if kind == "U"}
    assert needed <= STRING_H | MATH_H
    assert {kind for kind, _ in symbols} <= set("UTtr")
    declared = re.findall(r"^\S.*\b(fc_\w+)\(", (SOURCES / "include/feedercast.h").read_text(), re.MULTILINE)
    assert {name for kind, name in symbols if kind == "T"} == set(declared)
