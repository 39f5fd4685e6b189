"""This file turns a kernel's expressions into C."""

import ast
from collections import ChainMap
from dataclasses import dataclass, field, replace
from functools import reduce
from itertools import pairwise

from feedercast.tools.firmware.translator.values import (
    ATOM,
    BOOL,
    INT,
    LONG,
    PREFIX,
    REAL,
    UNKNOWN_LENGTH,
    UNSIGNED,
    Unsupported,
    Value,
    address,
    arithmetic,
    cast,
    choice,
    converted,
    infix,
    literal,
    loaded,
    member,
    truth,
    widest,
)

SIGNS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.FloorDiv: "//", ast.Mod: "%"},
    **{ast.BitAnd: "&", ast.BitOr: "|", ast.BitXor: "^", ast.LShift: "<<", ast.RShift: ">>"},
    **{ast.Eq: "==", ast.NotEq: "!=", ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">="},
    **{ast.And: "&&", ast.Or: "||", ast.USub: "-", ast.Invert: "~"},
}
# The functions of reals, by their names in src/compiler.h and with the types of their results.
MATH = {f"math.{name}": (name.upper(), REAL) for name in ("copysign", "cos", "exp", "log", "pow", "sin", "sqrt")}
MATH |= {"abs": ("ABS", REAL), "math.isnan": ("isnan", BOOL), "math.isfinite": ("isfinite", BOOL)}
CASTS = {"int": INT, "Long": LONG, "float": REAL}
EXTREMES = {INT: "int", LONG: "long", REAL: "real"}


@dataclass(frozen=True)
class Signature:
    """A kernel's or a record's parameters. C also takes those lengths of an array that are in `hidden`."""

    parameters: list[Value]
    result: Value
    hidden: set[str]
    written: set[str]  # the parameters whose memory it may change


@dataclass
class Program:
    """This holds all that has been translated so far. C has one space of names, so the kernels share one too."""

    python: dict[str, object]  # the constants and types, for evaluating those that follow
    constants: dict[str, Value] = field(default_factory=dict)
    fields: dict[str, dict[str, Value]] = field(default_factory=dict)  # by struct; "@" stands for the struct's code
    functions: dict[str, Signature] = field(default_factory=dict)


def sign_of(operator: ast.AST) -> str:
    if type(operator) not in SIGNS:
        raise Unsupported(f"the operator {type(operator).__name__} has no translation")
    return SIGNS[type(operator)]


class Expressions(ast.NodeVisitor):
    def __init__(self, program: Program) -> None:
        self.program = program
        self.variables: ChainMap[str, Value] = ChainMap()
        self.written: set[str] = set()

    def value(self, node: ast.expr) -> Value:
        value: Value = self.program.constants.get(ast.unparse(node).removesuffix(".value")) or self.visit(node)
        return loaded(value)

    def test(self, node: ast.expr) -> Value:
        if isinstance(node, ast.BoolOp):
            return reduce(lambda left, right: infix(left, sign_of(node.op), right, BOOL), map(self.test, node.values))
        return truth(self.value(node))

    def generic_visit(self, node: ast.AST) -> Value:
        raise Unsupported(f"`{ast.unparse(node)}` has no translation")

    def visit_Constant(self, node: ast.Constant) -> Value:
        return literal(node.value) if isinstance(node.value, int | float) else self.generic_visit(node)

    def visit_Name(self, node: ast.Name) -> Value:
        if node.id not in self.variables:
            raise Unsupported(f"{node.id} is no constant, and is not assigned on every path before this")
        return self.variables[node.id]

    def visit_Attribute(self, node: ast.Attribute) -> Value:
        struct = self.value(node.value)
        if node.attr == "value" and struct.kind == INT:  # of an enum's member
            return struct
        if struct.shape or node.attr not in self.program.fields.get(struct.kind, {}):
            return self.generic_visit(node)
        found, start = self.program.fields[struct.kind][node.attr], member(struct, "")
        shape = tuple(replace(size, code=size.code.replace("@", start)) for size in found.shape)
        owners = frozenset() if found.shape or found.is_pointer else struct.owners
        return replace(found, code=start + node.attr, shape=shape, owners=owners)

    def visit_Subscript(self, node: ast.Subscript) -> Value:
        array = self.value(node.value)
        indices = node.slice.elts if isinstance(node.slice, ast.Tuple) else [node.slice]
        if array.kind == "Pair" and ast.unparse(node.slice) in ("0", "1"):
            return Value(member(array, "first" if ast.unparse(node.slice) == "0" else "second"), REAL)
        if len(indices) > len(array.shape) or any(isinstance(index, ast.Slice) for index in indices[:-1]):
            return self.generic_visit(node)
        offset, shape = literal(0), array.shape[len(indices) :]
        for axis, size in enumerate(array.shape):
            place = literal(0)
            if axis < len(indices) and isinstance(cut := indices[axis], ast.Slice):
                place, count = self.cut(cut, size)
                shape = (count, *shape)
            elif axis < len(indices):
                place = self.index(indices[axis], size)
            offset = {"0": offset, "1": size}.get(offset.code) or arithmetic(offset, "*", size)
            offset = plus(offset, place)
        if not shape:
            return Value(f"{array.within(ATOM)}[{offset.code}]", array.kind, owners=array.owners)
        start = array if offset.code == "0" else infix(array, "+", offset, array.kind)
        return replace(start, shape=shape, owners=array.owners)

    def index(self, node: ast.expr, size: Value) -> Value:
        """Only a constant may count from the end."""
        place = self.value(node)
        if widest(place) == REAL:
            raise Unsupported(f"the index {place.code} is no integer")
        constant = self.program.python.get(place.code)
        from_end = (isinstance(constant, int) and constant < 0) or (place.code[0] == "-" and place.code[1:].isdigit())
        return arithmetic(size, "+", place) if from_end else place

    def cut(self, node: ast.Slice, size: Value) -> tuple[Value, Value]:
        """Return a slice's start and length. Its ends must lie within the array: C does not clip them."""
        if node.step:
            raise Unsupported("a slice cannot have a step")
        start = self.index(node.lower, size) if node.lower else literal(0)
        end = self.index(node.upper, size) if node.upper else size
        return start, cast(arithmetic(end, "-", start) if node.lower else end, INT)

    def visit_UnaryOp(self, node: ast.UnaryOp) -> Value:
        if isinstance(node.op, ast.Not):
            return Value(f"!{self.test(node.operand).within(PREFIX)}", BOOL, PREFIX)
        operand = self.value(node.operand)
        return Value(sign_of(node.op) + operand.within(ATOM), widest(operand, literal(0)), PREFIX)

    def visit_BinOp(self, node: ast.BinOp) -> Value:
        match node:
            case ast.BinOp(base, ast.Pow(), ast.Constant(2)):
                return Value(f"squared({converted(self.value(base), REAL).code})", REAL)
            case ast.BinOp(ast.BinOp(left, ast.Mult(), right), ast.BitAnd(), ast.Constant(0xFFFFFFFF)):
                return infix(cast(self.value(left), UNSIGNED), "*", cast(self.value(right), UNSIGNED), UNSIGNED)
        return arithmetic(self.value(node.left), sign_of(node.op), self.value(node.right))

    def visit_BoolOp(self, node: ast.BoolOp) -> Value:
        operands = [self.value(operand) for operand in node.values]
        if widest(*operands) == BOOL:
            return self.test(node)
        if isinstance(node.op, ast.And) or len(operands) > 2:
            raise Unsupported("as a value, `and` takes only truths, and `or` truths or two numbers")
        return choice(truth(operands[0]), *operands)

    def visit_Compare(self, node: ast.Compare) -> Value:
        tests = []
        for operator, pair in zip(node.ops, pairwise([node.left, *node.comparators]), strict=True):
            sign, (left, right) = sign_of(operator), map(self.value, pair)
            kind = widest(left, right)
            tests.append(infix(converted(left, kind), sign, converted(right, kind), BOOL))
        return reduce(lambda left, right: infix(left, "&&", right, BOOL), tests)

    def visit_IfExp(self, node: ast.IfExp) -> Value:
        return choice(self.test(node.test), self.value(node.body), self.value(node.orelse))

    def visit_Tuple(self, node: ast.Tuple) -> Value:
        if len(node.elts) != 2:
            return self.generic_visit(node)
        return Value(f"(Pair){{{', '.join(converted(self.value(item), REAL).code for item in node.elts)}}}", "Pair")

    def visit_Call(self, node: ast.Call) -> Value:
        name, arguments = ast.unparse(node.func), [self.value(argument) for argument in node.args]
        if node.keywords:
            raise Unsupported("arguments go by position")
        if name in self.program.functions:
            return self.call(name, arguments)
        if name in MATH:
            codes = ", ".join(converted(argument, REAL).code for argument in arguments)
            if name == "abs" and widest(*arguments) != REAL:
                raise Unsupported("abs takes only a real")
            return Value(f"{MATH[name][0]}({codes})", MATH[name][1])
        if name in ("min", "max") and len(arguments) > 1:
            kind = widest(*arguments, literal(0))
            codes_of = (converted(argument, kind).code for argument in arguments)
            return Value(reduce(lambda a, b: f"{name}_{EXTREMES.get(kind, 'long')}({a}, {b})", codes_of), kind)
        return self.built_in(node, name, arguments)

    def built_in(self, node: ast.Call, name: str, arguments: list[Value]) -> Value:
        match node.func, arguments:
            case ast.Name("len"), [array] if array.shape:
                return array.shape[0]
            case ast.Name("bool"), [_]:
                return self.test(node.args[0])
            case ast.Name(), [number] if name in CASTS:
                return cast(number, CASTS[name])
            case ast.Attribute(summed, "sum"), [] if len((array := self.value(summed)).shape) == 1:
                return Value(f"sum({array.code}, {array.shape[0].code})", REAL)
        raise Unsupported(f"{name} is neither a kernel defined before this nor a built-in with a translation")

    def call(self, name: str, arguments: list[Value]) -> Value:
        """Call a kernel, or make a record."""
        signature, is_record = self.program.functions[name], name in self.program.fields
        if len(arguments) != len(signature.parameters):
            raise Unsupported(f"{name} takes {len(signature.parameters)} arguments")
        codes = ["model"] if "model" in signature.hidden else []
        for given, wanted in zip(arguments, signature.parameters, strict=True):
            if wanted.code in signature.written:
                self.written |= given.owners
            if not (wanted.shape or wanted.is_pointer):
                codes.append(converted(given, wanted.kind).code if not given.is_pointer else f"*{given.code}")
                continue
            if (given.kind, len(given.shape)) != (wanted.kind, len(wanted.shape)):
                raise Unsupported(f"{given.code} is not of the type that {name} takes as {wanted.code}")
            sizes = zip(given.shape, wanted.shape, strict=True)
            codes.append(given.code if wanted.shape else address(given))
            codes += [size.code for size, hidden in sizes if hidden.code in signature.hidden]
        code = f"({name}){{{', '.join(codes)}}}" if is_record else f"{name}({', '.join(codes)})"
        if not signature.result.shape:
            return replace(signature.result, code=code)
        owners = frozenset(owner for given in arguments if given.shape for owner in given.owners)
        return replace(signature.result, code=code, shape=(UNKNOWN_LENGTH,), owners=owners)


def plus(left: Value, right: Value) -> Value:
    return right if left.code == "0" else left if right.code == "0" else arithmetic(left, "+", right)
