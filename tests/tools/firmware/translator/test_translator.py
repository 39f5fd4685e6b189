"""The translator on small kernels of its own. `tests/firmware_bridge/test_parity.py` compares the real ones."""

import math
import shutil
import textwrap

import pytest

from feedercast.tools.firmware.export import SOURCES
from feedercast.tools.firmware.targets import build, run
from feedercast.tools.firmware.translator.modules import GENERATED, KERNELS, translate
from feedercast.tools.firmware.translator.values import TranslationError
from support.firmware import needs
from support.shared import ROOT

START = "@kernel\ndef trial(n: int, x: float, time: Long, values: Reals) -> float:\n"
ARGUMENTS = [(-7, 0.5, -(2**40) - 1), (0, -2.25, 5), (9, 3.0, 2**35 + 3)]
BODIES = {
    "division rounds down": "return n // 2 + 10 * (n % 3) + 100 * (time % 7) + time // 86400 + n / 4",
    "bits bind more tightly than comparisons": "return (n & 3 != 1) + (n & 8 | 4 >> 1 & 3) + (n or 5)",
    "a tuple is assigned at once": "n, x = int(x), float(n)\nvalues[0], values[1] = values[1], values[0]\n"
    "return n + 10 * x + 100 * values[0] + 1000 * values[1]",
    "the end of a range is worked out once": "for i in range(n):\n    n -= 1\n    x += i\nreturn x",
    "a variable outlives its block": "if 0 <= n < 5:\n    y = x\nelif not x > 1.0:\n    y = 2.0\nelse:\n    y = -x\n"
    "return y - (y - 1) * -y",
    "a slice has its own length": "rest = values[1:]\nfor value in rest:\n    x += value\n"
    "rest = rest[:1]\nreturn x + len(rest) + 10 * rest[-1]",
    "min and max keep their first against NaN": "return max(x, math.nan) + min(n, 3, 4)",
    "a product can be cut to 32 bits": "bits = n * 0x2545F491 & 0xFFFFFFFF\nreturn (bits ^ bits >> 16) - 5",
}
MAIN = """#include <stdio.h>
#include "generated/trial.h"
int main(void) {{ {calls} return 0; }}
"""


def translated(body, folder):
    (folder / "trial.py").write_text(START + textwrap.indent(body, "    ") + "\n")
    (text,) = translate(folder).values()
    return text


def test_the_committed_c_is_that_of_the_kernels():
    committed = {path.relative_to(GENERATED): path.read_text() for path in GENERATED.rglob("*.h")}
    assert committed == translate(KERNELS), "it is stale: run python -m feedercast.tools.firmware.translator"


def test_a_changed_line_of_a_kernel_changes_that_line_of_the_c(tmp_path):
    shutil.copytree(KERNELS, tmp_path / "kernels", ignore=shutil.ignore_patterns("__pycache__"))
    (path,) = (tmp_path / "kernels").rglob("rls.py")
    path.write_text(path.read_text().replace("step = error / variance", "step = 0.5 * error / variance  # half of it"))
    before, after = (set("".join(translate(each).values()).splitlines()) for each in (KERNELS, tmp_path / "kernels"))
    assert after - before == {"    Real step = R(0.5) * error / variance; /* half of it */"}


@needs("cc")
@pytest.mark.parametrize("body", BODIES.values(), ids=BODIES)
def test_the_c_gives_what_python_gives(body, tmp_path):
    (tmp_path / "generated").mkdir()
    (tmp_path / "generated/trial.h").write_text(text := translated(body, tmp_path))
    shutil.copy(SOURCES / "src/compiler.h", tmp_path)
    values = "(Real[]){1, 2, 4}" + ", 3" * ("int values_len" in text)
    calls = "".join(f'printf("%.17g ", trial({n}, {x}, {time}, {values}));' for n, x, time in ARGUMENTS)
    (tmp_path / "main.c").write_text(MAIN.format(calls=calls))
    in_c = run([build(tmp_path / "main", [tmp_path / "main.c"])], tmp_path)
    exec(
        (tmp_path / "trial.py").read_text(), names := {"kernel": lambda f: f, "Long": int, "Reals": list, "math": math}
    )
    assert list(map(float, in_c.split())) == [names["trial"](*each, [1.0, 2.0, 4.0]) for each in ARGUMENTS]


@pytest.mark.parametrize(
    ("body", "line", "words"),
    [
        ("y = [x, x]", 3, "has no translation"),
        ("x += 1.0\nprint(x)", 4, "print is neither a kernel"),
        ("if n:\n    n = time", 4, "declare it Long"),
        ("n = x", 3, "where int is wanted"),
        ("return x % 2.0", 3, "takes only integers"),
        ("try:\n    pass\nfinally:\n    pass", 3, "`try:` has no translation"),
        ("for i in range(0, n, 2):\n    x += i", 3, "a step of 1 or -1"),
        ("for i in range(n):\n    i = 0", 3, "cannot be assigned to"),
        ("for i in range(n):\n    if i:\n        x += y\n    y = x", 5, "y is no constant"),
        ("rest = values if n else values[1:]\nreturn len(rest)", 3, "does not know this array's length"),
        ("double = x", 3, "a word of C"),
    ],
)
def test_what_lies_outside_the_subset_is_refused_by_file_and_line(body, line, words, tmp_path):
    with pytest.raises(TranslationError, match=rf"trial\.py:{line}: .*{words}"):
        translated(body, tmp_path)


def test_at_most_1300_lines_of_the_engine_are_written_by_hand():
    files = [path for path in (ROOT / "firmware_bridge").rglob("*.[ch]") if "generated" not in path.parts]
    engine = [path for path in files if path.parent.name not in ("example", "replay")]
    assert 0 < sum(len(path.read_text().splitlines()) for path in engine) <= 1300
