"""Write a folder for a firmware tree: the engine's sources, a bundle as a C array, a CMake file and examples."""

import re
from pathlib import Path

import numpy as np

from feedercast import __version__, firmware_bridge
from feedercast.edge.congestion.transformer import TransformerSpec
from feedercast.edge.errors import ConfigError
from feedercast.kernels.layout import TRANSFORMER
from feedercast.tools.firmware.image import Image

SOURCES = Path(firmware_bridge.__file__).parent
FOLDERS = ("include", "src", "example", "replay")
PUBLIC_HEADER = Path("include/feedercast.h")
FLOAT32_SWITCH = "#define FC_FLOAT32"
WORDS_A_LINE = 5

HEADER = """\
/* {title} */
#ifndef SITE_BUNDLE_H
#define SITE_BUNDLE_H

#include "feedercast.h"

#define SITE_STEP {image.bundle.step} /* seconds */
#define SITE_PHASE {image.bundle.phase} /* slots start at n * SITE_STEP + SITE_PHASE */
#define SITE_STATE_SIZE {image.state_size} /* bytes */
#define SITE_WORK_SIZE {image.work_size} /* bytes */
{transformer}
#ifdef __cplusplus
extern "C"
#else
extern
#endif
    const uint64_t site_bundle[{words}];

#endif
"""
SOURCE = """\
/* {title} */
#include "site_bundle.h"

const uint64_t site_bundle[] = {{
{lines}
}};
"""


def export_c(image: Image, directory: Path) -> None:
    """Write into a directory that is new, empty or an earlier export, so that no other file is overwritten."""
    if directory.exists() and any(directory.iterdir()) and not (directory / "include/site_bundle.h").exists():
        raise ConfigError(f"{directory} holds other files: export into a folder of its own")
    for name, text in (bundle_files(image) | engine_files(image.is_float32)).items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text, encoding="utf-8", newline="\n")


def engine_files(float32: bool) -> dict[Path, str]:
    paths = [SOURCES / "CMakeLists.txt", *(path for folder in FOLDERS for path in (SOURCES / folder).rglob("*.*"))]
    files = {path.relative_to(SOURCES): path.read_text(encoding="utf-8") for path in paths}
    if float32:
        files[PUBLIC_HEADER] = files[PUBLIC_HEADER].replace(f"/* {FLOAT32_SWITCH} */", FLOAT32_SWITCH)
    return files


def bundle_files(image: Image) -> dict[Path, str]:
    """Write the bundle as a C array of 64-bit words, since C99 has no other way to align it."""
    bundle, words = image.bundle, [f"0x{word:016x}," for word in np.frombuffer(image.data, "<u8").tolist()]
    lines = ("    " + " ".join(words[first : first + WORDS_A_LINE]) for first in range(0, len(words), WORDS_A_LINE))
    title = (
        f"Site {comment_safe(bundle.site)}, in {comment_safe(bundle.unit)}; "
        f"weather: {', '.join(bundle.weather) or 'none'}. Made by feedercast {__version__}; do not edit."
    )
    transformer = transformer_macro(image.transformer, bundle.unit) if image.transformer else ""
    return {
        Path("include/site_bundle.h"): HEADER.format(
            title=title, image=image, words=len(words), transformer=transformer
        ),
        Path("src/site_bundle.c"): SOURCE.format(title=title, lines="\n".join(lines)),
    }


def transformer_macro(spec: TransformerSpec, unit: str) -> str:
    constants = spec.constants(unit)
    rows = (f"    (fc_real){float(constants[name])!r}, /* {name} */ \\\n" for name in TRANSFORMER.names or ())
    return f"\n/* The value of an fc_transformer. */\n#define SITE_TRANSFORMER {{{{ \\\n{''.join(rows)}}}}}\n"


def comment_safe(text: str) -> str:
    """Replace whatever could end a C comment."""
    return re.sub(r"[^\w .-]", "_", text, flags=re.ASCII)
