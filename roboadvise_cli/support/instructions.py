"""This module adds two operations that numba lacks: the lowest set bit, and sums with the same last digit on
every processor.
"""

from typing import Any

import numpy as np

from roboadvise_cli.support.arrays import Floats
from roboadvise_cli.support.jit import compile_inline, llvm_intrinsic, with_python_version

WIDTH = 8


@llvm_intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    from numba import types

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.uint64(types.uint64), generate


@llvm_intrinsic
def block_sums(typing_context: Any, first: Any, second: Any, origin: Any, blocks: Any) -> Any:
    """Return Σ(first − origin) and Σ(first − origin)(second − origin), over so many blocks of `WIDTH` values.

    Written on vectors of that width, so that it is fast and yet adds in one order on every processor.
    """
    from llvmlite import ir
    from numba import types
    from numba.core import cgutils

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = ir.VectorType(ir.DoubleType(), WIDTH)
        lane = ir.IntType(32)
        arrays = [
            context.make_array(kind)(context, builder, value)
            for kind, value in zip(signature.args[:2], arguments, strict=False)
        ]
        origins = zero = vector([0.0] * WIDTH)
        for place in range(WIDTH):
            origins = builder.insert_element(origins, arguments[2], lane(place))
        sums = [cgutils.alloca_once_value(builder, zero) for _ in range(2)]
        with cgutils.for_range(builder, arguments[3]) as loop:
            places = (
                builder.gep(builder.bitcast(array.data, vector.as_pointer()), [loop.index])
                for array in arrays
            )
            one, other = (builder.fsub(builder.load(place, align=8), origins) for place in places)
            for total, term in zip(sums, (one, builder.fmul(one, other)), strict=True):
                builder.store(builder.fadd(builder.load(total), term), total)
        totals = []
        for total in map(builder.load, sums):
            parts = [builder.extract_element(total, lane(place)) for place in range(WIDTH)]
            while len(parts) > 1:
                parts = [builder.fadd(*pair) for pair in zip(parts[::2], parts[1::2], strict=True)]
            totals += parts
        return context.make_tuple(builder, signature.return_type, totals)

    if not (first.layout == second.layout == "C" and first.dtype == second.dtype == types.float64):
        return None
    return types.UniTuple(types.float64, 2)(first, second, types.float64, types.intp), generate


def _sums_in_numpy(first: Floats, second: Floats, origin: float, blocks: int) -> Any:
    one, other = (values[: blocks * WIDTH].reshape(-1, WIDTH) - origin for values in (first, second))
    parts = np.array([one, one * other]).sum(axis=1)
    while parts.shape[1] > 1:
        parts = parts[:, ::2] + parts[:, 1::2]
    return parts[:, 0].tolist()


@with_python_version(_sums_in_numpy)
@compile_inline
def _block_sums(first: Floats, second: Floats, origin: float, blocks: int) -> Any:
    return block_sums(first, second, origin, blocks)


@compile_inline
def sums_from(origin: float, first: Floats, second: Floats, count: int) -> tuple[float, float]:
    """Return Σ(first − origin) and Σ(first − origin)(second − origin), over the first `count` values."""
    total, products = _block_sums(first, second, origin, count // WIDTH)
    for index in range(count // WIDTH * WIDTH, count):
        total += first[index] - origin
        products += (first[index] - origin) * (second[index] - origin)
    return total, products


@compile_inline
def expectation(belief: Floats, values: Floats) -> float:
    return sums_from(0.0, belief, values, len(belief))[1]
