"""This file turns a kernel's statements into a C function."""

import ast
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace

from feedercast.tools.firmware.translator.declarations import annotated
from feedercast.tools.firmware.translator.expressions import Expressions, Program, Signature, sign_of
from feedercast.tools.firmware.translator.source import INDENT, Source, comment
from feedercast.tools.firmware.translator.values import (
    INT,
    NUMBERS,
    REAL,
    STRUCTS,
    UNKNOWN_LENGTH,
    Unsupported,
    Value,
    address,
    arithmetic,
    converted,
    infix,
    length,
    literal,
    widest,
)

C_WORDS = {"auto", "case", "char", "const", "default", "do", "double", "long", "short", "signed", "static", "switch"}


@dataclass
class Line:
    text: str
    number: int  # in the kernel's file
    sets: str = ""  # the array's length that it sets; it is dropped if nothing reads that


def names_in(nodes: Sequence[ast.AST], use: type[ast.expr_context]) -> set[str]:
    found = (name for node in nodes for name in ast.walk(node) if isinstance(name, ast.Name))
    return {name.id for name in found if isinstance(name.ctx, use)}


def is_read_first(name: str, statements: Sequence[ast.stmt]) -> bool:
    """Tell whether those statements may read a variable before they assign it."""
    for node in statements:
        if isinstance(node, ast.If | ast.While | ast.For):
            is_own = isinstance(node, ast.For) and ast.unparse(node.target) == name
            in_head = name in names_in([node.iter if isinstance(node, ast.For) else node.test], ast.Load)
            if in_head or (not is_own and (is_read_first(name, node.body) or is_read_first(name, node.orelse))):
                return True
        elif name in names_in([node], ast.Load):
            return True
        elif name in names_in([node], ast.Store):
            return isinstance(node, ast.AugAssign)
    return False


def may_change(target: ast.expr, later: Sequence[ast.expr]) -> bool:
    """Tell whether assigning to the target could change what those expressions give."""
    if isinstance(target, ast.Name):
        return target.id in names_in(later, ast.Load)
    nodes = [node for expression in later for node in ast.walk(expression)]
    if any(isinstance(node, ast.Call) and ast.unparse(node.func) not in ("min", "max", "abs") for node in nodes):
        return True
    if isinstance(target, ast.Attribute):
        return any(getattr(node, "attr", "") == target.attr for node in nodes)
    return any(isinstance(node, ast.Subscript) for node in nodes)


def declaration(value: Value) -> str:
    """A pointer is const unless the function writes through it, which `Function.finished` fills in."""
    is_pointer = value.shape or value.is_pointer
    return f"<const {value.code}>{value.kind} *{value.code}" if is_pointer else f"{value.kind} {value.code}"


def mentions(text: str, name: str) -> bool:
    return bool(re.search(rf"(?<![\w.>]){name}\b", re.sub(r"/\*.*|^ *\* .*", "", text, flags=re.MULTILINE)))


class Function(Expressions):
    def __init__(self, program: Program, source: Source, node: ast.FunctionDef) -> None:
        super().__init__(program)
        self.source, self.node, self.number = source, node, node.lineno
        self.lines: list[Line] = []
        self.depth = 1
        self.aliases: list[tuple[str, frozenset[str]]] = []  # each pointer, and the variables that it points into
        self.hoisted: dict[str, tuple[Line, dict[str, Value]]] = {}  # declared above a block, once its type is known
        self.temporaries = 0
        self.result = annotated(program, "", node.returns)

    def translate(self) -> list[str]:
        """Return the C function, and note its signature in the program."""
        node = self.node
        if node.args.defaults or node.args.kwonlyargs or node.args.vararg or node.args.kwarg:
            raise Unsupported("a kernel takes only plain parameters")
        parameters = [annotated(self.program, each.arg, each.annotation) for each in node.args.args]
        self.variables.update({parameter.code: parameter for parameter in parameters})
        self.block(node.body[bool(ast.get_docstring(node)) :])
        body = self.finished()

        sizes = {size.code for each in parameters for size in each.shape if size.code.startswith(f"{each.code}_")}
        hidden = {name for name in sizes | ({"model"} - self.variables.keys()) if mentions(body, name)}
        self.program.functions[node.name] = Signature(parameters, self.result, hidden, self.written)
        declared = ["const Model *model"] if "model" in hidden else []
        for each in parameters:
            declared += [declaration(each), *(f"int {size.code}" for size in each.shape if size.code in hidden)]
        unused = [f"{INDENT}(void){each.code};" for each in parameters if not mentions(body, each.code)]
        inline = "inline " * (ast.unparse(node.decorator_list[0]) in ("inner_kernel", "view_kernel"))
        head = f"static {inline}{self.result.kind} {'*' * bool(self.result.shape)}{node.name}({', '.join(declared)}) {{"
        text = "\n".join([*comment(ast.get_docstring(node)), head, *unused, body, "}"])
        changed = self.written | {"state", "work"}
        return re.sub(r"<const (\w+)>", lambda name: "const " * (name[1] not in changed), text).splitlines()

    def finished(self) -> str:
        """Drop the lengths that nothing reads, and follow each write back to the parameters."""
        for line in reversed(self.lines.copy()):
            if line.sets and not any(
                mentions(other.text, line.sets) for other in self.lines if other.sets != line.sets
            ):
                self.lines.remove(line)
        for line in self.lines:
            if UNKNOWN_LENGTH.code in line.text:
                with self.source.at(ast.Pass(lineno=line.number)):
                    raise Unsupported("C does not know this array's length: slice it, as in x[:count]")
        for name, owners in self.aliases[::-1] * 2:
            if name in self.written:
                self.written |= owners
        return "\n".join(line.text for line in self.lines)

    def emit(self, text: str, sets: str = "") -> Line:
        self.lines.append(Line(text and INDENT * self.depth + text, self.number, sets))
        return self.lines[-1]

    @contextmanager
    def braces(self, head: str, line: int) -> Iterator[None]:
        self.emit(f"{head} {{{self.source.remark(line)}")
        self.depth, self.variables = self.depth + 1, self.variables.new_child()
        yield
        self.depth, self.variables = self.depth - 1, self.variables.parents
        self.emit("}")

    def block(self, statements: Sequence[ast.stmt]) -> None:
        for index, node in enumerate(statements):
            self.number = node.lineno
            for text in self.source.lead_in(node):
                if text or index:
                    self.emit(text)
            with self.source.at(node):
                if isinstance(node, ast.If | ast.While | ast.For):
                    self.hoist(node, statements[index + 1 :])
                    self.compound(node)
                else:
                    self.simple(node)
                    last = next(line for line in reversed(self.lines) if not line.sets)
                    last.text += self.source.remark(node.end_lineno or 0)

    def hoist(self, node: ast.stmt, rest: Sequence[ast.stmt]) -> None:
        """Declare above a block the variables that it assigns for the statements after it."""
        for name in sorted(names_in([node], ast.Store) - self.variables.keys() - self.hoisted.keys()):
            if is_read_first(name, rest):
                self.hoisted[name] = self.emit(name), self.variables.maps[0]  # type: ignore[assignment]

    def simple(self, node: ast.stmt) -> None:
        match node:
            case ast.Assign([ast.Tuple(targets)], source):
                self.unpack(targets, source)
            case ast.Assign(targets, source):
                self.assign(targets[0], self.value(source))
                for target in targets[1:]:
                    self.assign(target, self.value(source if isinstance(source, ast.Constant) else targets[0]))
            case ast.AnnAssign(ast.Name(name) as target, annotation, ast.expr() as source):
                value, kind = self.value(source), annotated(self.program, name, annotation).kind
                self.assign(target, value if value.shape else converted(value, kind))
            case ast.AugAssign(target, operator, source):
                self.update(target, sign_of(operator), self.value(source))
            case ast.Return(ast.expr() as source):
                value = self.value(source)
                self.written |= value.owners if value.shape else set()
                self.emit(f"return {(value if self.result.shape else converted(value, self.result.kind)).code};")
            case ast.Return() | ast.Continue() | ast.Break():
                self.emit(f"{ast.unparse(node)};")
            case ast.Expr(ast.Call() as call):
                self.emit(f"{self.value(call).code};")
            case _:
                raise Unsupported(f"the statement `{ast.unparse(node).splitlines()[0]}` has no translation")

    def unpack(self, targets: list[ast.expr], source: ast.expr) -> None:
        if isinstance(source, ast.Tuple) and len(source.elts) == len(targets):
            values, items = [self.value(item) for item in source.elts], source.elts
            for index, target in enumerate(targets):  # Python works out every value before it assigns any
                if may_change(target, items[index + 1 :]):
                    values = [*values[:index], *map(self.temporary, values[index:])]
                    break
        else:
            pair = self.temporary(converted(self.value(source), "Pair"))
            values = [Value(f"{pair.code}.{name}", REAL) for name in ("first", "second")]
        if len(values) != len(targets):
            raise Unsupported("the numbers of targets and values differ")
        for target, value in zip(targets, values, strict=True):
            self.assign(target, value)

    def temporary(self, value: Value) -> Value:
        self.temporaries += 1
        self.bind(name := f"value_{self.temporaries}", value)
        return self.variables[name]

    def assign(self, target: ast.expr, value: Value) -> None:
        if isinstance(target, ast.Name):
            self.bind(target.id, value)
        else:
            place = self.place(target)
            self.emit(f"{place.code} = {converted(value, place.kind).code};")

    def update(self, target: ast.expr, sign: str, value: Value) -> None:
        place = self.place(target)
        result = converted(arithmetic(place, sign, value), place.kind)
        if sign in ("//", "%"):
            self.emit(f"{place.code} = {result.code};")
        else:
            self.emit(f"{place.code} {sign}= {converted(value, place.kind).code};")

    def place(self, target: ast.expr) -> Value:
        place = self.value(target)
        if place.shape or place.kind not in NUMBERS or place.is_natural or place.code.startswith(("R(", "model->")):
            raise Unsupported(f"{ast.unparse(target)} cannot be assigned to")
        self.written |= place.owners
        return place

    def bind(self, name: str, value: Value) -> None:
        """Assign to a variable. Its first value gives it its type."""
        if (
            name in C_WORDS
            or name in self.program.constants
            or (name in self.variables and self.variables[name].is_natural)
        ):
            raise Unsupported(f"{name} cannot be assigned to: it is a word of C, a constant or a loop's counter")
        is_new, is_pointer = name not in self.variables, value.kind in STRUCTS.values() and not value.shape
        if is_new:
            shape = (length(f"{name}_len"), *value.shape[1:]) if value.shape else ()
            owners = frozenset([name] if shape or is_pointer else [])
            line, scope = self.hoisted.pop(name, (None, self.variables.maps[0]))
            scope[name] = Value(name, value.kind, shape=shape, is_pointer=is_pointer, owners=owners)
            if line:
                widest(value)  # only a number can be declared without its value
                line.text, is_new = line.text.replace(name, f"{value.kind} {name} = 0;"), False
        variable = self.variables[name]
        if variable.shape or variable.is_pointer:
            given, held = ((each.kind, len(each.shape), each.shape[1:]) for each in (value, variable))
            if given != held:
                raise Unsupported(f"{name} has another type already")
            self.aliases.append((name, value.owners))
            code = value.code if value.shape else address(value)
        else:
            code = f"*{value.code}" if value.is_pointer else converted(value, variable.kind).code
        self.emit(f"{declaration(variable) if is_new else name} = {code};")
        if variable.shape:
            self.emit(f"{'int ' * is_new}{name}_len = {value.shape[0].code};", f"{name}_len")

    def compound(self, node: ast.If | ast.While | ast.For, start: str = "") -> None:
        if not isinstance(node, ast.If):
            if node.orelse:
                raise Unsupported("a loop cannot have an else")
            if isinstance(node, ast.For):
                return self.loop(node)
        word = "if" if isinstance(node, ast.If) else "while"
        with self.braces(f"{start}{word} ({self.test(node.test).code})", node.test.end_lineno or 0):
            self.block(node.body)
        if node.orelse:
            self.lines.pop()
            if len(node.orelse) == 1 and isinstance(other := node.orelse[0], ast.If):
                with self.source.at(other):
                    return self.compound(other, "} else ")
            with self.braces("} else", 0):
                self.block(node.orelse)
        return None

    def loop(self, node: ast.For) -> None:
        name = ast.unparse(node.target)
        if not isinstance(node.target, ast.Name) or name in self.variables or name in self.hoisted:
            raise Unsupported(f"a loop needs one variable of its own, and {name} is not")
        if isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) in ("range", "independent_range"):
            head, counter = self.counting(name, node.iter, names_in(node.body, ast.Store))
            with self.braces(head, node.lineno):
                self.variables[name] = counter
                self.block(node.body)
            return
        if len((array := self.value(node.iter)).shape) != 1:
            raise Unsupported("a loop goes over a range, or over an array of one dimension")
        at = f"{name}_index"
        with self.braces(
            f"for (int {at} = 0; {infix(length(at), '<', array.shape[0], INT).code}; {at}++)", node.lineno
        ):
            self.variables[at] = length(at)
            self.bind(name, self.value(ast.Subscript(node.iter, ast.Name(at))))
            self.block(node.body)

    def counting(self, name: str, call: ast.Call, assigned: set[str]) -> tuple[str, Value]:
        """Return the head of a loop over a range, and its counter."""
        bounds = [self.value(bound) for bound in call.args]
        first, end, step = [*([literal(0)] if len(bounds) == 1 else []), *bounds, literal(1)][:3]
        kind = widest(first, end, literal(0))
        if kind == REAL or step.code not in ("1", "-1") or name in assigned:
            raise Unsupported("a range takes integers and a step of 1 or -1, and its counter cannot be assigned to")
        start, last = f"{kind} {name} = {first.code}", call.args[len(bounds) > 1]
        # Python works the end out once.
        if kind != INT or re.search(r"\w\(|\[", end.code) or names_in([last], ast.Load) & assigned:
            start, end = f"{start}, {name}_end = {end.code}", Value(f"{name}_end", kind)
        sign, move = ("<", "++") if step.code == "1" else (">", "--")
        counter = Value(name, kind)
        hint = "INDEPENDENT " * (ast.unparse(call.func) == "independent_range")
        head = f"{hint}for ({start}; {infix(counter, sign, end, kind).code}; {name}{move})"
        return head, replace(counter, is_natural=first.is_natural and sign == "<")
