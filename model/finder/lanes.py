"""Sixteen single-precision numbers as one value in compiled code.

LLVM's own vectoriser spends its gain on alias checks in a loop as short as an FFT's butterfly. This
type needs none, and LLVM splits it to suit any processor.
"""

# numba's extension interface is untyped.
# pyright: reportAttributeAccessIssue=false, reportArgumentType=false, reportCallIssue=false

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic, models, overload, register_model

LANES = 16
_VECTOR, _INDEX = ir.VectorType(ir.FloatType(), LANES), ir.IntType(32)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sagesync.Lanes")


_lanes = _LanesType()


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _VECTOR.as_pointer())


@intrinsic
def _load(_typing: Any, array: Any, _index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_pointer(context, builder, signature, arguments), align=4)

    return _lanes(array, types.intp), generate


@intrinsic
def _store(_typing: Any, array: Any, _index: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _pointer(context, builder, signature, arguments), align=4)

    return types.void(array, types.intp, _lanes), generate


@intrinsic
def _repeat(_typing: Any, _value: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        first = builder.insert_element(_VECTOR(None), arguments[0], _INDEX(0))
        return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))

    return _lanes(types.float32), generate


load: Any = _load
"""``load(array, index)``: the lanes from a flat index of a ``float32`` array, unchecked."""
store: Any = _store
"""``store(array, index, lanes)``."""
repeat: Any = _repeat
"""``repeat(number)``: the same in every lane."""


def _define(function: Any, emit: Callable[..., Any]) -> None:
    @intrinsic
    def primitive(_typing: Any, _a: Any, _b: Any) -> Any:
        return _lanes(_lanes, _lanes), lambda _c, builder, _s, pair: emit(builder, *pair)

    @overload(function, jit_options={"forceinline": True})
    def for_lanes(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return primitive(a, b)

        return apply if a == b == _lanes else None


_define(operator.add, lambda builder, a, b: builder.fadd(a, b, flags=["contract"]))
_define(operator.sub, lambda builder, a, b: builder.fsub(a, b, flags=["contract"]))
_define(operator.mul, lambda builder, a, b: builder.fmul(a, b, flags=["contract"]))
_define(max, lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
