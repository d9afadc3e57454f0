"""The LLVM code of the operations in `vectors`, declared through `numba.extending`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable

from roboadvise_cli.support import vectors
from roboadvise_cli.support.vectors import WIDTH

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_PLACE = ir.IntType(32)
# The places that `total` adds at each step: neighbours, in an order that needs few shuffles.
_PAIRS = ([0, 4, 2, 6], [1, 5, 3, 7]), ([0, 1], [2, 3]), ([0], [1])
_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul"}
_NUMBERS = types.Number, types.Boolean


class _Vector(types.Type):  # type: ignore[misc]
    pass


class _View(types.Type):  # type: ignore[misc]
    pass


_VECTOR = _Vector("vector")
_VIEW = _View("vectors")
_VIEW_FIELDS = [("data", types.CPointer(types.float64)), ("count", types.intp)]
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_View)(lambda manager, kind: models.StructModel(manager, kind, _VIEW_FIELDS))


def _typed(function: Callable[..., Any], result: Callable[..., Any]) -> None:
    """Declare what the function returns. `result` takes the arguments' types, and gives None if wrong."""
    type_callable(function)(lambda context: result)


def _is_contiguous(values: Any) -> bool:
    return bool(values.layout == "C" and values.dtype == types.float64)


def _result_of_operator(first: Any, second: Any) -> Any:
    fits = all(isinstance(side, (_Vector, *_NUMBERS)) for side in (first, second))
    return _VECTOR if fits and _VECTOR in (first, second) else None


def _result_of_rows_like(table: Any, example: Any) -> Any:
    if not _is_contiguous(table):
        return None
    return _VIEW if example == _VECTOR else types.CPointer(types.float64)


_typed(vectors.lowest_bit, lambda bits: types.uint64(types.uint64))
_typed(vectors.vectors, lambda values: _VIEW if _is_contiguous(values) else None)
_typed(vectors.rows_like, _result_of_rows_like)
_typed(vectors.packed, lambda numbers: {1: types.float64, WIDTH: _VECTOR}[numbers.count])
_typed(vectors.zeros, lambda: _VECTOR)
_typed(vectors.total, lambda vector: types.float64)
_typed(vectors.lesser, lambda first, second: first(first, first))
_typed(len, lambda view: types.intp if view == _VIEW else None)
_typed(operator.getitem, lambda view, index: _VECTOR(_VIEW, types.uintp) if view == _VIEW else None)
_typed(
    operator.setitem,
    lambda view, index, value: types.none(_VIEW, types.uintp, _VECTOR) if view == _VIEW else None,
)


@lower_builtin(vectors.lowest_bit, types.uint64)
def _lowest_bit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.cttz(arguments[0], context.get_constant(types.boolean, True))


@lower_builtin(vectors.vectors, types.Any)
@lower_builtin(vectors.rows_like, types.Any, types.Any)
def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if signature.return_type != _VIEW:
        return array.data
    count = builder.udiv(array.nitems, array.nitems.type(WIDTH))
    return builder.insert_value(
        builder.insert_value(context.get_constant_null(_VIEW), array.data, 0), count, 1
    )


@lower_builtin(vectors.packed, types.UniTuple)
def _packed(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    if signature.return_type != _VECTOR:
        return builder.extract_value(arguments[0], 0)
    vector = _DOUBLES(ir.Undefined)
    for place in range(WIDTH):
        vector = builder.insert_element(vector, builder.extract_value(arguments[0], place), _PLACE(place))
    return vector


@lower_builtin(vectors.zeros)
def _zeros(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _DOUBLES([0.0] * WIDTH)


@lower_builtin(vectors.total, _Vector)
def _total(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    parts = arguments[0]
    for left, right in _PAIRS:
        sides = (ir.VectorType(_PLACE, len(left))(places) for places in (left, right))
        parts = builder.fadd(*(builder.shuffle_vector(parts, parts, side) for side in sides))
    return builder.extract_element(parts, _PLACE(0))


@lower_builtin(vectors.lesser, types.Any, types.Any)
def _lesser(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_DOUBLES(ir.Undefined), number, _PLACE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_PLACE, WIDTH)([0] * WIDTH))


def _declare_operator(operation: Callable[..., Any]) -> None:
    """Define arithmetic on vectors; or `>`, which gives 1 where it holds and 0 elsewhere."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = [_as_vector(context, builder, *side) for side in zip(signature.args, arguments, strict=True)]
        if operation in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[operation])(*sides)
        holds = builder.fcmp_ordered(">", *sides)
        return builder.select(holds, _DOUBLES([1.0] * WIDTH), _DOUBLES([0.0] * WIDTH))

    _typed(operation, _result_of_operator)
    for other in (_Vector, *_NUMBERS):
        lower_builtin(operation, _Vector, other)(generate)
    for other in _NUMBERS:
        lower_builtin(operation, other, _Vector)(generate)


for _operation in (*_ARITHMETIC, operator.gt):
    _declare_operator(_operation)


def _address(builder: Any, view: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(builder.extract_value(view, 0), _DOUBLES.as_pointer()), [index])


@lower_builtin(len, _View)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@lower_builtin(operator.getitem, _View, types.Integer)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(builder, *arguments), align=8)


@lower_builtin(operator.setitem, _View, types.Integer, _Vector)
def _assign(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)
    return context.get_dummy_value()
