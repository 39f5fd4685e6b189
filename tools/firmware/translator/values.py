"""A Value is a C expression with its type. These functions combine values, and put in the brackets and casts."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from feedercast.kernels import layout

BOOL, INT, UNSIGNED, LONG, REAL = NUMBERS = ("bool", "int", "uint32_t", "int64_t", "Real")  # each holds those before it
C_TYPES = {"<i4": "int32_t", "<i8": LONG, "|u1": "uint8_t", "<u4": UNSIGNED, "<f4": "float", "<f8": REAL}
STRUCTS = {kind: name.title() for name, kind in vars(layout).items() if isinstance(kind, np.dtype) and kind.names}

# C's precedence, from the loosest.
CHOICE, OR, AND, BITS, COMPARISON, SUM, PRODUCT, PREFIX, ATOM = range(9)
PRECEDENCE = {
    **{"||": OR, "&&": AND, "+": SUM, "-": SUM},
    **dict.fromkeys(("&", "|", "^", "<<", ">>"), BITS),
    **dict.fromkeys(("==", "!=", "<", "<=", ">", ">="), COMPARISON),
    **dict.fromkeys(("*", "/", "%"), PRODUCT),
}


class Unsupported(Exception):
    """The code lies outside the subset. The statement that holds it adds the file and the line."""


class TranslationError(Exception):
    """A kernel cannot be written in C. The message starts with its file and line."""


@dataclass(frozen=True)
class Value:
    code: str
    kind: str  # the C type; for an array, that of its elements
    precedence: int = ATOM
    shape: tuple["Value", ...] = ()  # an array's lengths. Its code is then a pointer to its first element.
    is_pointer: bool = False  # the code is a struct's address
    owners: frozenset[str] = frozenset()  # the variables whose memory it may lie in
    is_natural: bool = False  # it is never negative, so C's division rounds as Python's does

    def within(self, precedence: int) -> str:
        """Return the code, in brackets if it binds less tightly than that."""
        return self.code if self.precedence >= precedence else f"({self.code})"


UNKNOWN_LENGTH = Value("UNKNOWN_LENGTH", INT)


def c_type(kind: Any) -> str:
    return STRUCTS.get(np.dtype(kind)) or C_TYPES[np.dtype(kind).str]


def literal(number: float) -> Value:
    if isinstance(number, bool):
        return Value(str(number).lower(), BOOL)
    if isinstance(number, float):
        short = float(f"{number:.15g}") == number
        return Value(f"R({number:.15g})" if short else f"R({number!r})", REAL)
    text, kind = (f"INT64_C({abs(number)})", LONG) if abs(number) >= 2**31 else (str(abs(int(number))), INT)
    return Value(f"(-{text})" if number < 0 else text, kind, is_natural=number >= 0)


def length(code: str) -> Value:
    return Value(code, INT, is_natural=True)


def loaded(value: Value) -> Value:
    """Widen a stored number to the type that the kernels compute in."""
    if value.shape:
        return value
    if value.kind == "float":
        return Value(f"R({value.code})", REAL)
    return replace(value, kind=INT) if value.kind in ("int32_t", "uint8_t") else value


def widest(*values: Value) -> str:
    if others := [value for value in values if value.shape or value.kind not in NUMBERS]:
        raise Unsupported(f"{others[0].code} is not a number")
    return max((value.kind for value in values), key=NUMBERS.index)


def cast(value: Value, kind: str) -> Value:
    if widest(value) == kind:
        return value
    return Value(f"R({value.code})", REAL) if kind == REAL else Value(f"({kind}){value.within(PREFIX)}", kind, PREFIX)


def converted(value: Value, kind: str) -> Value:
    """Convert a value for a place of that type, and refuse where that would lose anything."""
    if value.kind == kind and not value.shape:
        return value
    if kind not in NUMBERS or NUMBERS.index(widest(value)) > NUMBERS.index(kind):
        cure = ": declare it Long, or write int(...) where it is known to be small" if value.kind == LONG else ""
        raise Unsupported(f"{value.code} is of type {value.kind}, where {kind} is wanted{cure}")
    return cast(value, kind) if kind in (REAL, UNSIGNED) and not value.code.isdigit() else replace(value, kind=kind)


def truth(value: Value) -> Value:
    if section := re.fullmatch(r"([\w>-]+) \? [1-9]\d* : 0", value.code):  # an optional section's fixed length
        return Value(section[1], BOOL)
    if widest(value) == BOOL or (value.kind != REAL and value.precedence == ATOM):
        return replace(value, kind=BOOL)
    return infix(value, "!=", literal(0), BOOL)


def infix(left: Value, sign: str, right: Value, kind: str) -> Value:
    """Join two operands. Brackets go where C needs them, and where compilers warn without them."""
    own = PRECEDENCE[sign]
    first, second = {OR: (BITS, BITS), BITS: (PREFIX, PREFIX), COMPARISON: (SUM, SUM)}.get(own, (own, own + 1))
    start = left.code if own == left.precedence == OR else left.within(first)
    is_natural = sign in ("+", "*", "/", "%") and left.is_natural and right.is_natural
    return Value(f"{start} {sign} {right.within(second)}", kind, own, is_natural=is_natural)


def arithmetic(left: Value, sign: str, right: Value) -> Value:
    """Apply one of Python's binary operators, with Python's result."""
    kind = max(widest(left, right), INT, key=NUMBERS.index)
    if sign == "/":
        return infix(cast(left, REAL), sign, converted(right, REAL), REAL)
    if kind == REAL:
        if sign not in ("+", "-", "*"):
            raise Unsupported(f"{sign} takes only integers")
        return infix(converted(left, REAL), sign, converted(right, REAL), REAL)
    if sign in ("//", "%"):
        if left.is_natural and kind == INT:
            return infix(left, sign[0], right, INT)
        name = ("floor_div" if sign == "//" else "floor_mod") + ("" if kind == INT else "_long")
        return Value(f"{name}({left.code}, {converted(right, INT).code})", kind if sign == "//" else INT)
    if sign == "&" and right.kind == INT and right.is_natural:
        return cast(infix(left, sign, right, kind), INT)
    if kind == UNSIGNED and sign not in ("^", "|", ">>"):
        left, kind = cast(left, LONG), LONG
    return infix(left, sign, right, kind)


def choice(test: Value, first: Value, second: Value) -> Value:
    if first.shape or second.shape:
        if (first.kind, len(first.shape), len(second.shape)) != (second.kind, 1, 1):
            raise Unsupported("both arrays must have one dimension, and one type")
        result = Value("", first.kind, shape=(UNKNOWN_LENGTH,), owners=first.owners | second.owners)
    else:
        result = Value("", widest(first, second))
        first, second = converted(first, result.kind), converted(second, result.kind)
    return replace(result, code=f"{test.within(OR)} ? {first.within(OR)} : {second.code}", precedence=CHOICE)


def member(struct: Value, name: str) -> str:
    return f"{struct.within(ATOM)}{'->' if struct.is_pointer else '.'}{name}"


def address(struct: Value) -> str:
    if struct.is_pointer:
        return struct.code
    # A call's result has no address, but an array that holds it has.
    return f"({struct.kind}[]){{{struct.code}}}" if struct.code.endswith(")") else f"&{struct.code}"
