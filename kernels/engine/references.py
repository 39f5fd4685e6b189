"""The model, the state and the work space reach the kernels by reference, as in C.

As named tuples their hundred arrays would be typed anew at each call from Python, and copied at each call between
kernels. So Python writes each field's address and shape into a table once, and `model.banks` reads a row of it.
"""

from collections.abc import Callable
from typing import Any, cast

import numpy as np
from llvmlite import ir
from numba import from_dtype, types
from numba.core.imputils import lower_getattr_generic
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import intrinsic, models, register_model
from numba.np.arrayobj import populate_array

from feedercast.kernels.layout import Integers, Model, Section, State, Stored, Work, declared

ROW = 5  # a number or an address, and up to four dimensions
TABLES = (Model, State, Work)
FIELDS = {table.__name__: declared(table) for table in TABLES}


def table_of(model: Model, state: State, work: Work) -> Integers:
    """Build the table of addresses and shapes. The caller must keep the model, the state and the work space alive."""
    fields: tuple[Any, ...] = (*model, *state, *work)
    table = np.zeros((len(fields), ROW), np.int64)
    for row, field in zip(table, fields, strict=True):
        if isinstance(field, int):
            row[0] = field
        else:
            row[0] = np.frombuffer(field, np.uint8).ctypes.data if isinstance(field, np.void) else field.ctypes.data
            row[1 : 1 + field.ndim] = field.shape
    return table


class Reference(types.Type):  # type: ignore[misc]
    def __init__(self, table: str) -> None:
        self.table = table
        super().__init__(name=f"Reference[{table}]")


register_model(Reference)(models.OpaqueModel)


def field_type(how: Any) -> Any:
    if how is None:
        return types.int64
    element = from_dtype(np.dtype(how.kind))
    dimensions = len(how.dimensions) if isinstance(how, Section) else int(not (isinstance(how, Stored) and how.single))
    return types.Array(element, dimensions, "C", readonly=not isinstance(how, Section)) if dimensions else element


@infer_getattr
class ReferenceFields(AttributeTemplate):  # type: ignore[misc]
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:
        return field_type(FIELDS[reference.table][name]) if name in FIELDS[reference.table] else None


@lower_getattr_generic(Reference)  # type: ignore[untyped-decorator]
def read_field(context: Any, builder: Any, reference: Reference, pointer: Any, name: str) -> Any:
    word, fields = ir.IntType(64), FIELDS[reference.table]
    kind, row = field_type(fields[name]), list(fields).index(name)

    def column(index: int) -> Any:
        value = builder.load(builder.gep(builder.bitcast(pointer, word.as_pointer()), [word(ROW * row + index)]))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))  # so it can be lifted out of loops
        return value

    if kind == types.int64:
        return column(0)
    if not isinstance(kind, types.Array):
        return builder.inttoptr(column(0), context.get_value_type(kind))
    array, shape = context.make_array(kind)(context, builder), [column(1 + axis) for axis in range(kind.ndim)]
    strides = [word(context.get_abi_sizeof(context.get_data_type(kind.dtype)))]
    for length in shape[:0:-1]:
        strides.insert(0, builder.mul(strides[0], length))
    data = builder.inttoptr(column(0), array.data.type)
    populate_array(array, data=data, shape=shape, strides=strides, itemsize=strides[-1], meminfo=None)
    return array._getvalue()


@intrinsic  # type: ignore[untyped-decorator]
def _references(_typing: Any, table: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, pointers, rows = context.make_array(table)(context, builder, arguments[0]).data, [], 0
        for fields in FIELDS.values():
            pointers.append(
                builder.bitcast(builder.gep(start, [ir.IntType(64)(ROW * rows)]), ir.IntType(8).as_pointer())
            )
            rows += len(fields)
        return context.make_tuple(builder, signature.return_type, pointers)

    return types.Tuple([Reference(name) for name in FIELDS])(table), generate


references = cast(Callable[[Integers], tuple[Model, State, Work]], _references)
