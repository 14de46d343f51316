"""Arithmetic for kernels on a whole row of designs at once, as one LLVM vector.

A loop over the designs would be left to the vectoriser, which has to test at every node whether the rows overlap, and
cannot keep p and q in registers. LLVM splits these vectors into the widest that the processor has.
"""

from __future__ import annotations

from typing import Any

from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic, models, register_model

LANES = 16  # p and q of a level then fill half of the AVX2 registers

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _RowType(types.Type):
    pass


_ROW = _RowType("row of lanes")
register_model(_RowType)(lambda manager, kind: models.PrimitiveModel(manager, kind, _VECTOR))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.gep(builder.bitcast(array.data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, row: Any) -> Any:
    """From a contiguous array of rows of `LANES` doubles."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _ROW(array, types.int64), emit


@intrinsic
def store(_: Any, array: Any, row: Any, values: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.int64, _ROW), emit


@intrinsic
def zeros(_: Any) -> Any:
    return _ROW(), lambda *_: ir.Constant(_VECTOR, None)


@intrinsic
def plus(_: Any, a: Any, b: Any) -> Any:
    return _ROW(_ROW, _ROW), lambda _, builder, __, rows: builder.fadd(*rows, flags=["contract"])


@intrinsic
def minus(_: Any, a: Any, b: Any) -> Any:
    return _ROW(_ROW, _ROW), lambda _, builder, __, rows: builder.fsub(*rows)


@intrinsic
def times(_: Any, a: Any, b: Any) -> Any:
    return _ROW(_ROW, _ROW), lambda _, builder, __, rows: builder.fmul(*rows, flags=["contract"])
