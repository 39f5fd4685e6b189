"""This file turns each file of the kernels into one C header, under the same name and folder."""

import ast
import math
import os
import re
from graphlib import TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import numpy as np

from feedercast.kernels import codes, layout
from feedercast.tools.firmware.translator.declarations import constant, numpy_struct, record, table
from feedercast.tools.firmware.translator.expressions import Program
from feedercast.tools.firmware.translator.functions import Function, names_in
from feedercast.tools.firmware.translator.source import Source, comment, wrapped
from feedercast.tools.firmware.translator.values import REAL, STRUCTS, Unsupported, Value

KERNELS = Path(layout.__file__).parent
GENERATED = KERNELS.parent / "firmware_bridge/src/generated"
PYTHON_ONLY = ("__init__", "binding", "compiler", "references", "sizes")
IMPORTED = ("codes", "layout")  # these need no numba, so their values come from importing them
MATH_CONSTANTS = {"math.nan": "MISSING", "math.inf": "ENDLESS", "math.pi": "PI"}


def write_generated() -> None:
    """Bring the generated C up to date. A file that is right already is left alone, so that nothing is rebuilt."""
    headers = {GENERATED / name: text for name, text in translate(KERNELS).items()}
    for path in set(GENERATED.rglob("*.h")) - headers.keys():
        path.unlink()
    for path, text in headers.items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="utf-8", newline="\n")


def translate(folder: Path) -> dict[Path, str]:
    """Return the text of each header, by its path within the generated folder."""
    paths = [path for path in sorted(folder.rglob("*.py")) if path.stem not in PYTHON_ONLY]
    sources = {path.relative_to(folder).with_suffix(".h"): Source(path) for path in paths}
    includes = {name: [other for other in imports_of(source) if other in sources] for name, source in sources.items()}
    program = Program({**vars(codes), **vars(layout), "math": math, "NamedTuple": NamedTuple})
    program.constants |= {name: Value(code, REAL) for name, code in MATH_CONSTANTS.items()}
    order = TopologicalSorter(includes).static_order()
    return {name: header(program, sources[name], name, includes[name]) for name in order}


def imports_of(source: Source) -> list[Path]:
    modules = (node.module or "" for node in source.tree.body if isinstance(node, ast.ImportFrom))
    return [Path(*name.split(".")[2:]).with_suffix(".h") for name in modules if name.startswith("feedercast.kernels.")]


def header(program: Program, source: Source, name: Path, includes: list[Path]) -> str:
    guard = "FC_" + re.sub(r"\W", "_", name.as_posix()).upper()
    paths = [Path(os.path.relpath(path, name.parent)).as_posix() for path in includes or [Path("../compiler.h")]]
    lines = [
        f"/* Generated from kernels/{name.with_suffix('.py').as_posix()}. Do not edit. */",
        *comment(ast.get_docstring(source.tree)),
        *(f"#ifndef {guard}", f"#define {guard}", ""),
        *(f'#include "{path}"' for path in paths),
    ]
    for node in source.tree.body[bool(ast.get_docstring(source.tree)) :]:
        with source.at(node):
            lead_in = [""] if isinstance(node, ast.FunctionDef) else source.lead_in(node)
            if written := definition(program, source, node):
                lines += [*lead_in, *written]
            source.comments_until(node.end_lineno or 0)
    return "\n".join(part for line in [*lines, "", "#endif", ""] for part in wrapped(line))


def definition(program: Program, source: Source, node: ast.stmt) -> list[str]:
    is_imported = source.path.stem in IMPORTED
    match node:
        case ast.FunctionDef(decorator_list=[_]):
            if node.name in program.functions:
                raise Unsupported(f"another kernel is named {node.name} too, and C has one space of names")
            return Function(program, source, node).translate()
        case ast.ClassDef(bases=[ast.Name("NamedTuple")]):
            return (table if is_imported else record)(program, source, node)
        case ast.ClassDef() if is_imported:
            members = constant(program, node.name, program.python[node.name])
            return members and [*comment(ast.get_docstring(node)), *members]
        case ast.Assign():
            return assignment(program, source, node, is_imported)
    if is_imported or isinstance(node, ast.Import | ast.ImportFrom):
        return []
    raise Unsupported("a kernel's file holds only imports, constants, NamedTuples and decorated kernels")


def assignment(program: Program, source: Source, node: ast.Assign, is_imported: bool) -> list[str]:
    if not is_imported:
        exec(compile(ast.Module([node], []), source.path, "exec"), program.python)
    lines = []
    for name in sorted(names_in(node.targets, ast.Store), key=re.findall(r"\w+", ast.unparse(node)).index):
        value = program.python[name]
        is_struct = isinstance(value, np.dtype) and value in STRUCTS
        lines += numpy_struct(program, source, node, np.dtype(value)) if is_struct else constant(program, name, value)  # type: ignore[call-overload]
    remark = source.remark(node.end_lineno or 0)
    return [lines[0] + remark] if len(lines) == 1 else [remark.strip()] * bool(remark and lines) + lines
