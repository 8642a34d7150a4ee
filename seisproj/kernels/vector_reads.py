"""Reading a vector from scattered places of an array."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from seisproj.kernels.vectors import _FLOATS, _INTEGERS, LANES, _intrinsic, _is_buffer, _vector


@_intrinsic
def read_between(_: Any, array: Any, index: Any, position: Any, share: Any) -> Any:
    """array[i] + share (array[i + 1] - array[i]), for the `LANES` int32 i from index[position] on.

    Both neighbours come in one 64-bit load, which beats the gather instructions of most machines.
    """

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values, places = (
            context.make_array(signature.args[k])(context, builder, args[k]) for k in (0, 1)
        )
        first = context.cast(builder, args[2], signature.args[2], types.intp)
        pairs = ir.VectorType(ir.DoubleType(), LANES)(ir.Undefined)
        for lane in range(LANES):
            slot = builder.add(first, first.type(lane))
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, slot, places.nitems)
            at = builder.zext(builder.load(builder.gep(places.data, [slot])), first.type)
            if context.enable_boundscheck:
                cgutils.do_boundscheck(context, builder, builder.add(at, at.type(1)), values.nitems)
            address = builder.bitcast(builder.gep(values.data, [at]), ir.DoubleType().as_pointer())
            pair = builder.load(address, align=4)
            pairs = builder.insert_element(pairs, pair, ir.IntType(32)(lane))
        both = builder.bitcast(pairs, ir.VectorType(_FLOATS.element, 2 * LANES))
        low, high = (
            builder.shuffle_vector(both, both, _INTEGERS(list(range(k, 2 * LANES, 2))))
            for k in (0, 1)
        )
        return builder.fadd(low, builder.fmul(args[3], builder.fsub(high, low)))

    fits = _is_buffer(array) and _is_buffer(index, types.int32) and share == _vector
    return (_vector(array, index, position, share), generate) if fits else None
