"""Eight 64-bit words as one value in compiled code, which behaves like an integer.

The per-sample loops are short and touch many arrays, and LLVM's own vectoriser either gives up on
them or spends its gain on alias checks. With this type the same ``quantise`` and ``multiply``
serve one word or eight, on any processor. Arrays are padded with zeros to a whole number of groups.
"""

# numba's extension interface is untyped.
# pyright: reportAttributeAccessIssue=false, reportArgumentType=false, reportCallIssue=false

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

GROUP = 8
_WORD, _INDEX = ir.IntType(64), ir.IntType(32)
_GROUP = ir.VectorType(_WORD, GROUP)


class _GroupType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="sagesync.Group")


_group = _GroupType()


@register_model(_GroupType)
class _GroupModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _GROUP)


def padded(length: int) -> int:
    return -(-length // GROUP) * GROUP


def _pick(builder: Any, a: Any, b: Any, places: list[int]) -> Any:
    return builder.shuffle_vector(a, b, ir.Constant(ir.VectorType(_INDEX, GROUP), places))


def _primitive(result: Any, emit: Callable[..., Any]) -> Any:
    """A function of two groups; an integer in place of either is repeated eight times."""

    @intrinsic
    def primitive(_typing: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            groups = []
            for value, kind in zip(arguments, signature.args, strict=True):
                if kind != _group:
                    word = context.cast(builder, value, kind, types.int64)
                    value = builder.insert_element(_GROUP(None), word, _INDEX(0))
                    value = _pick(builder, value, value, [0] * GROUP)
                groups.append(value)
            return emit(builder, *groups)

        return result(a, b), generate

    return primitive


def _define(function: Any, emit: Callable[..., Any]) -> None:
    primitive = _primitive(_group, emit)

    @overload(function, jit_options={"forceinline": True})
    def for_groups(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return primitive(a, b)

        return apply if _group in (a, b) else None


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


for _name, _emit in {
    "add": ir.IRBuilder.add,
    "sub": ir.IRBuilder.sub,
    "mul": ir.IRBuilder.mul,
    "lshift": ir.IRBuilder.shl,
    "rshift": ir.IRBuilder.ashr,
    "and_": ir.IRBuilder.and_,
    "or_": ir.IRBuilder.or_,
    "xor": ir.IRBuilder.xor,
}.items():
    _define(getattr(operator, _name), _emit)
    _define(getattr(operator, "i" + _name.rstrip("_")), _emit)
_define(max, _larger)
_define(min, lambda builder, a, b: builder.select(builder.icmp_signed("<", a, b), a, b))


def _reduction(combine: Callable[..., Any]) -> Any:
    def emit(builder: Any, start: Any, value: Any) -> Any:
        for distance in (4, 2, 1):
            partner = _pick(builder, value, value, [k ^ distance for k in range(GROUP)])
            value = combine(builder, value, partner)
        return builder.extract_element(combine(builder, start, value), _INDEX(0))

    of_group = _primitive(types.int64, emit)

    @intrinsic
    def of_word(_typing: Any, _start: Any, _value: Any) -> Any:
        return types.int64(types.int64, types.int64), lambda _c, b, _s, pair: combine(b, *pair)

    def reduce(start: Any, value: Any) -> Any:
        raise TypeError("groups exist only in compiled code")

    @overload(reduce, jit_options={"forceinline": True})
    def for_either(start: Any, value: Any) -> Any:
        chosen = of_group if value == _group else of_word

        def apply(start: Any, value: Any) -> Any:
            return chosen(start, value)

        return apply

    return reduce


def _interleave(first: int) -> Any:
    places = [first + k // 2 + GROUP * (k % 2) for k in range(GROUP)]
    return _primitive(_group, lambda builder, a, b: _pick(builder, a, b, places))


add_all: Any = _reduction(ir.IRBuilder.add)
"""``add_all(start, value)``: ``start`` plus every word of a group, or plus a lone word."""
or_all: Any = _reduction(ir.IRBuilder.or_)
max_all: Any = _reduction(_larger)
count_from: Any = _primitive(
    _group, lambda builder, a, b: builder.add(a, builder.mul(b, _GROUP(list(range(GROUP)))))
)
"""``count_from(start, step)``: ``start + k step``. A step of 0 repeats one value."""
zip_low: Any = _interleave(0)
"""``zip_low(a, b)``: ``a[0], b[0], a[1], b[1]`` and on; ``zip_high`` goes on from the middle."""
zip_high: Any = _interleave(GROUP // 2)


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    """To ``array[row, column:]``, for a C-contiguous array of two dimensions."""
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, arguments[0])
    first = cgutils.get_item_pointer(context, builder, kind, array, arguments[1:3])
    element = context.get_data_type(kind.dtype)
    return builder.bitcast(first, ir.VectorType(element, GROUP).as_pointer()), element


@intrinsic
def _load(_typing: Any, array: Any, _row: Any, _column: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, element = _pointer(context, builder, signature, arguments)
        words = builder.load(pointer, align=1)
        return words if element == _WORD else builder.sext(words, _GROUP)

    return _group(array, types.intp, types.intp), generate


@intrinsic
def _store(_typing: Any, array: Any, _row: Any, _column: Any, _value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[3], _pointer(context, builder, signature, arguments)[0], align=1)

    return types.void(array, types.intp, types.intp, _group), generate


@intrinsic
def _gather(_typing: Any, table: Any, _places: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        words = _GROUP(None)
        for k in map(_INDEX, range(GROUP)):
            word = builder.load(builder.gep(data, [builder.extract_element(arguments[1], k)]))
            words = builder.insert_element(words, word, k)
        return words

    return _group(table, _group), generate


load: Any = _load
"""``load(array, row, column)``: eight words from there on."""
store: Any = _store
"""``store(array, row, column, group)``, into int64."""
gather: Any = _gather
"""``gather(table, places)``, from int64 of one dimension."""


@intrinsic
def _align_stack(_typing: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, _arguments: Any) -> None:
        slot = cgutils.alloca_once(builder, _WORD)
        slot.align = 8 * GROUP
        # An empty instruction that takes the slot's address keeps the slot from being removed.
        builder.asm(ir.FunctionType(ir.VoidType(), [slot.type]), "", "r", [slot], True)

    return types.void(), generate


align_stack: Any = _align_stack
"""``align_stack()`` keeps the calling kernel's spilled groups from straddling cache lines.

LLVM does not see to that itself, and without it three processes in four run a third slower.
"""
