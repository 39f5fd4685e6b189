"""This file declares the kernels' constants, records and layout in C, and reads their annotations."""

import ast
from collections.abc import Iterator
from dataclasses import replace
from enum import IntEnum
from typing import Any

import numpy as np

from feedercast.kernels import layout
from feedercast.kernels.layout import Derived, Given, Section, Stored, declared
from feedercast.tools.firmware.translator.expressions import Program, Signature
from feedercast.tools.firmware.translator.source import INDENT, Source, comment
from feedercast.tools.firmware.translator.values import (
    BOOL,
    CHOICE,
    INT,
    LONG,
    REAL,
    STRUCTS,
    UNKNOWN_LENGTH,
    Unsupported,
    Value,
    c_type,
    length,
    literal,
)

SCALARS = {"None": "void", "bool": BOOL, "int": INT, "Long": LONG, "float": REAL, "tuple[float, float]": "Pair"}
ARRAYS = {"Reals": REAL, "tuple[float, ...]": REAL, "Constants": "float", "Int32s": "int32_t", "Integers": LONG}


def annotated(program: Program, name: str, annotation: ast.expr | None) -> Value:
    """Return the parameter or field of that name and annotation."""
    text = ast.unparse(annotation) if annotation else "nothing"
    named, owners = program.python.get(text), frozenset([name])
    if text in SCALARS or (isinstance(named, type) and issubclass(named, IntEnum)):
        return Value(name, SCALARS.get(text, INT))
    if text in ARRAYS:
        return Value(name, ARRAYS[text], shape=(length(f"{name}_len"),), owners=owners)
    if widths := getattr(named, "__metadata__", None):  # a table, whose width may be fixed
        width = literal(widths[0]) if widths[0] else length(f"{name}_width")
        return Value(name, REAL, shape=(length(f"{name}_len"), width), owners=owners)
    kind = name.title() if text == "Struct" else text  # a struct's parameter is named after its type
    if kind not in program.fields:
        raise Unsupported(f"{name or 'the result'} is annotated with {text}, which has no translation")
    return Value(name, kind, is_pointer=bool(name), owners=owners if name else frozenset())


def constant(program: Program, name: str, value: Any) -> list[str]:
    """Declare a number, a tuple of numbers, a magic or an IntEnum. Anything else stays in Python."""
    if name in program.constants:
        raise Unsupported(f"another kernel's file defines {name} too, and C has one space of names")
    if isinstance(value, type) and issubclass(value, IntEnum):
        members = {f"{name}.{each.name}": (f"{name.upper()}_{each.name}", each.value) for each in value}
        program.constants |= {path: Value(code, INT) for path, (code, _) in members.items()}
        codes = [*members.values(), (f"{name.upper()}_END", max(value) + 1)]
        return [f"enum {{ {', '.join(f'{code} = {number}' for code, number in codes)} }};"]
    if isinstance(value, bytes):
        return [f'#define {name} "{"".join(chr(byte) if byte < 128 else f"{chr(92)}{byte:o}" for byte in value)}"']
    if isinstance(value, tuple) and all(isinstance(item, int | float) for item in value):
        kind = INT if all(isinstance(item, int) for item in value) else REAL
        program.constants[name] = Value(name, kind, shape=(literal(len(value)),))
        return [f"static const {kind} {name}[] = {{{', '.join(literal(item).code for item in value)}}};"]
    if isinstance(value, int | float):
        program.constants[name] = replace(literal(value), code=name)
        return [f"#define {name} {literal(value).code}"]
    return []


def struct(name: str, members: list[str]) -> list[str]:
    return ["typedef struct {", *(INDENT + member for member in members), f"}} {name};"]


def record(program: Program, source: Source, node: ast.ClassDef) -> list[str]:
    """Declare a NamedTuple. An array in it takes its width along, but not its length."""
    fields, members, hidden = {}, [], set()
    for line in node.body[bool(ast.get_docstring(node)) :]:
        if not isinstance(line, ast.AnnAssign) or line.value:
            raise Unsupported("a record has only annotated fields")
        field = replace(annotated(program, ast.unparse(line.target), line.annotation), is_pointer=False)
        widths = [size.code for size in field.shape[1:] if not size.code.isdigit()]
        members.append(f"{field.kind} {'*' * bool(field.shape)}{field.code};{source.remark(line.lineno)}")
        members += [f"int {width};" for width in widths]
        fields[field.code] = field
        hidden.update(widths)
    program.functions[node.name] = Signature(list(fields.values()), Value("", node.name), hidden, set(fields))
    program.fields[node.name] = {
        name: replace(field, shape=(UNKNOWN_LENGTH, *(held(size) for size in field.shape[1:]))[: len(field.shape)])
        for name, field in fields.items()
    }
    return [*comment(ast.get_docstring(node)), *struct(node.name, members)]


def held(size: Value) -> Value:
    return size if size.code.isdigit() else length(f"@{size.code}")


def numpy_struct(program: Program, source: Source, node: ast.Assign, kind: np.dtype[Any]) -> list[str]:
    """Declare a structured dtype, with the comments on its fields."""
    lines = {item.value: item.lineno for item in ast.walk(node) if isinstance(item, ast.Constant)}
    fields = program.fields[STRUCTS[kind]] = {name: Value(name, c_type(kind[name])) for name in kind.names or ()}
    members = []
    for name, field in fields.items():
        members += comment("\n".join(source.comments_until(lines[name] - 1)))
        members.append(f"{field.kind} {name};{source.remark(lines[name]) if lines[name] > node.lineno else ''}")
    return struct(STRUCTS[kind], members)


def table(program: Program, source: Source, node: ast.ClassDef) -> list[str]:
    """Declare Model, State or Work. The last two also get a macro that lists their sections."""
    hows, members = declared(getattr(layout, node.name)), []
    fields = program.fields[node.name] = {}
    for line in node.body:
        if isinstance(line, ast.AnnAssign):
            name = ast.unparse(line.target)
            fields[name], member = table_member(name, hows[name], line.annotation)
            members += [*filter(None, source.lead_in(line)), f"{member};{source.remark(line.lineno)}"]
    lines = [*comment(ast.get_docstring(node)), *struct(node.name, members)]
    return lines if node.name == "Model" else [*lines, "", *section_list(node.name, hows)]


def table_member(name: str, how: Stored | Derived | Given | Section | None, written: ast.expr) -> tuple[Value, str]:
    if how is None:
        return length(name), f"int {name}"
    kind = c_type(how.kind)
    if isinstance(how, Section):
        names = (node.id for node in ast.walk(written) if isinstance(node, ast.Name) and node.id.isupper())
        named = {number: length(each) for each in names if isinstance(number := getattr(layout, each), int)}
        shape = [
            named.get(size, literal(size)) if isinstance(size, int) else length(f"model->{size}")
            for size in how.dimensions
        ]
        if how.optional or how.needs:  # an optional section that is empty or left out is null
            there = f"@{name}" if how.optional else f"model->{how.needs}"
            shape[0] = Value(f"{there} ? {shape[0].code} : 0", INT, CHOICE)
        return Value(name, kind, shape=tuple(shape), is_pointer=not shape), f"{kind} *{name}"
    if isinstance(how, Stored) and how.single:
        return Value(name, kind), f"{kind} {name}"
    member = f"{kind} {name}[{how.most}]" if isinstance(how, Derived) else f"const {kind} *{name}"
    return Value(name, kind, shape=(UNKNOWN_LENGTH,)), member


def section_list(name: str, sections: dict[str, Section]) -> Iterator[str]:
    yield "/* ROW(name, its count of numbers, they are int64, they may be NaN, a bundle may leave it out) */"
    rows = [f"#define {name.upper()}_SECTIONS(ROW)"]
    for field, section in sections.items():
        sizes = [str(size) if isinstance(size, int) else f"model->{size}" for size in section.dimensions]
        count = " * ".join([*sizes, *([str(len(names))] if (names := np.dtype(section.kind).names) else [])])
        count = f"model->{section.needs} ? {count} : 0" if section.needs else count
        flags = ", ".join(str(flag).lower() for flag in (section.integers, section.may_miss, section.optional))
        rows.append(f"{INDENT}ROW({field}, {count}, {flags})")
    yield from " \\\n".join(rows).splitlines()
