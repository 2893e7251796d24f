"""A value of several doubles side by side, on which arithmetic is one vector operation.

numba leaves a short loop over an array's last axis scalar, because it cannot rule out that the
rows overlap. LLVM maps this type onto whatever vector registers the processor has.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16  # enough to hide the latency of one operation behind the others

_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


def _inline(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function for kernels to call, without its first argument."""
    return intrinsic(function)


class _Lanes(types.Type):
    pass


_LANES = _Lanes("xspatialreg.lanes")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    kind = signature.args[0]
    array = context.make_array(kind)(context, builder, values[0])
    index = [*values[1:3], context.get_constant(types.intp, 0)]
    first = cgutils.get_item_pointer(context, builder, kind, array, index)
    # numba's own spelling of the pointer's type, which follows llvmlite from typed to opaque.
    return builder.bitcast(first, context.get_value_type(types.CPointer(_LANES)))


@_inline
def load(typing: Any, array: Any, i: Any, j: Any) -> Any:
    """Read ``array[i, j]`` of a contiguous array whose third axis is `LANES` long."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=8, typ=_VECTOR)

    return _LANES(array, types.intp, types.intp), build


@_inline
def store(typing: Any, array: Any, i: Any, j: Any, value: Any) -> Any:
    """Write `value` to ``array[i, j]``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[3], _address(context, builder, signature, values), align=8)

    return types.none(array, types.intp, types.intp, _LANES), build


@_inline
def inverse_root(typing: Any, value: Any, shift: Any) -> Any:
    """Give ``1 / sqrt(max(value, 0) + shift)``."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        zero, one = _VECTOR([0.0] * LANES), _VECTOR([1.0] * LANES)
        kept = builder.select(builder.fcmp_ordered("<", values[0], zero), zero, values[0])
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        root = cgutils.get_or_insert_function(builder.module, kind, f"llvm.sqrt.v{LANES}f64")
        return builder.fdiv(one, builder.call(root, [builder.fadd(kept, values[1])]))

    return _LANES(_LANES, _LANES), build


@_inline
def magnitude(typing: Any, value: Any) -> Any:
    """Give the absolute values."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR])
        absolute = cgutils.get_or_insert_function(builder.module, kind, f"llvm.fabs.v{LANES}f64")
        return builder.call(absolute, values)

    return _LANES(_LANES), build


@_inline
def repeated(typing: Any, value: Any) -> Any:
    """Put one number in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        first = builder.insert_element(_VECTOR(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))

    return _LANES(types.float64), build


def _define(operation: Any, instruction: str) -> None:
    @type_callable(operation)
    def typed(context: Any) -> Any:
        return lambda left, right: _LANES if left == right == _LANES else None

    @lower_builtin(operation, _Lanes, _Lanes)
    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*values)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
