"""A few neighbouring float32 values as one, which a kernel keeps in vector registers.

The compiler vectorises only long loops, and a QRS or a filter's taps are short. Lanes add, subtract
and multiply with each other and with numbers. Each function's body says in NumPy what it does; in a
kernel, the instructions below take its place. Positions are not checked, and may not be negative.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from isoline.model.arrays import Samples

Position = int | tuple[int, ...]


def load(values: Samples, at: Position, count: int) -> Samples:
    """Return `count` values along the last axis of a contiguous array. `count` is a constant."""
    return _onward(values, at)[:count].copy()


def store(values: Samples, at: Position, lanes: Samples) -> None:
    """Write lanes along the last axis of a contiguous array."""
    _onward(values, at)[: len(lanes)] = lanes


def add_up(lanes: Samples) -> np.float32:
    """Return the sum."""
    return np.float32(lanes.sum())


def greatest(lanes: Samples) -> np.float32:
    """Return the greatest value. None may be NaN."""
    return np.float32(lanes.max())


def least(lanes: Samples) -> np.float32:
    """Return the least value. None may be NaN."""
    return np.float32(lanes.min())


def choose(lanes: Samples, limit: Any, above: Any, otherwise: Any) -> Samples:
    """Return `above` in the lanes that are above `limit`. The last three are lanes or numbers."""
    return np.asarray(np.where(lanes > limit, above, otherwise), np.float32)


def _onward(values: Samples, at: Position) -> Samples:
    return values.reshape(-1)[np.ravel_multi_index(np.atleast_1d(at), values.shape) :]


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, count: int) -> None:
        super().__init__(f"Lanes{count}")
        self.count = count

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType(), self.count)


register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.vector))


class _Call:
    """A call that is being compiled."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self._context, self._kinds, self._values = context, signature.args, values
        self.builder = builder
        [self.kind] = {k for k in (signature.return_type, *self._kinds) if isinstance(k, _Lanes)}

    def lanes(self, argument: int) -> Any:
        """Return an argument as lanes. A number goes into all of them."""
        value, kind, vector = self._values[argument], self._kinds[argument], self.kind.vector
        if isinstance(kind, _Lanes):
            return value
        number = self._context.cast(self.builder, value, kind, types.float32)
        first = self.builder.insert_element(vector(ir.Undefined), number, cgutils.int32_t(0))
        everywhere = ir.VectorType(cgutils.int32_t, vector.count)(None)
        return self.builder.shuffle_vector(first, first, everywhere)

    def pointer(self) -> Any:
        """Return the address that the first two arguments name."""
        context, builder, (kind, at_kind, _) = self._context, self.builder, self._kinds
        array, at = context.make_array(kind)(context, builder, self._values[0]), self._values[1]
        is_tuple = isinstance(at_kind, types.BaseTuple)
        parts = zip(cgutils.unpack_tuple(builder, at), at_kind, strict=True) if is_tuple else ()
        indices = [context.cast(builder, *part, types.intp) for part in parts or [(at, at_kind)]]
        item = cgutils.get_item_pointer(context, builder, kind, array, indices)
        return builder.bitcast(item, self.kind.vector.as_pointer())

    def reduce(self, how: str, *start: Any) -> Any:
        """Return one number from the lanes of the first argument."""
        arguments = *start, self.lanes(0)
        shape = ir.FunctionType(ir.FloatType(), [argument.type for argument in arguments])
        name = f"llvm.vector.reduce.{how}.v{self.kind.count}f32"
        function = cgutils.get_or_insert_function(self.builder.module, shape, name)
        return self.builder.call(function, arguments, fastmath=("reassoc" if start else "nnan",))


def _define(function: Any, typer: Any, emit: Callable[[_Call], Any], *signatures: Any) -> None:
    type_callable(function)(lambda _: typer)
    for signature in signatures:
        lower_builtin(function, *signature)(lambda *parts: emit(_Call(*parts)))


def _fits(array: Any, at: Any) -> bool:
    axes = len(at) if isinstance(at, types.BaseTuple) else 1
    return bool(array.dtype == types.float32 and array.layout == "C" and array.ndim == axes)


def _type_load(values: Any, at: Any, count: Any) -> Any:
    is_constant = isinstance(count, types.IntegerLiteral)
    return _Lanes(count.literal_value) if is_constant and _fits(values, at) else None


def _type_store(values: Any, at: Any, lanes: Any) -> Any:
    return types.none if values.mutable and _fits(values, at) else None


def _type_arithmetic(first: Any, second: Any) -> Any:
    return next((kind for kind in (first, second) if isinstance(kind, _Lanes)), None)


def _emit_store(call: _Call) -> None:
    call.builder.store(call.lanes(2), call.pointer(), align=4)


def _emit_choose(call: _Call) -> Any:
    is_above = call.builder.fcmp_ordered(">", call.lanes(0), call.lanes(1))
    return call.builder.select(is_above, call.lanes(2), call.lanes(3))


def _define_arithmetic(instruction: str, *functions: Any) -> None:
    def emit(call: _Call) -> Any:
        return getattr(call.builder, instruction)(call.lanes(0), call.lanes(1))

    signatures = (_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)
    for function in functions:
        _define(function, _type_arithmetic, emit, *signatures)


def _define_reduction(function: Any, *how: Any) -> None:
    _define(function, lambda lanes: types.float32, lambda call: call.reduce(*how), [_Lanes])


_ANY = types.Any
_define(load, _type_load, lambda call: call.builder.load(call.pointer(), align=4), [_ANY] * 3)
_define(store, _type_store, _emit_store, [_ANY, _ANY, _Lanes])
_define(choose, lambda lanes, limit, above, otherwise: lanes, _emit_choose, [_Lanes, *[_ANY] * 3])
_define_arithmetic("fadd", operator.add, operator.iadd)
_define_arithmetic("fsub", operator.sub, operator.isub)
_define_arithmetic("fmul", operator.mul, operator.imul)
_define_reduction(add_up, "fadd", ir.FloatType()(-0.0))
_define_reduction(greatest, "fmax")
_define_reduction(least, "fmin")
