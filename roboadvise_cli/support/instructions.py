"""This module writes the LLVM code of the operations that numba lacks: those of `vectors`, and of `bits`.

Each function here has the name of the one that `jit.instruction` marks, which says what it does.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from roboadvise_cli.support.vectors import WIDTH

_DOUBLES, _PLACE = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(32)
# The places that `total` adds at each step: neighbours, in an order that needs few shuffles.
_PAIRS = ([0, 4, 2, 6], [1, 5, 3, 7]), ([0, 1], [2, 3]), ([0], [1])
_ARITHMETIC = {operator.add: "fadd", operator.sub: "fsub", operator.mul: "fmul", operator.truediv: "fdiv"}
_COMPARISONS = {operator.gt: ">", operator.le: "<="}


class _Vector(types.Type):  # type: ignore[misc]
    pass


class _View(types.Type):  # type: ignore[misc]
    pass


_VECTOR, _VIEW = _Vector("vector"), _View("vectors")
register_model(_Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, _DOUBLES))
register_model(_View)(
    lambda manager, kind: models.StructModel(
        manager, kind, [("data", types.CPointer(types.float64)), ("count", types.intp)]
    )
)


@intrinsic
def lowest_bit(typing_context: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.cttz(arguments[0], context.get_constant(types.boolean, True))

    return types.uint64(types.uint64), generate


def _is_contiguous(values: Any) -> bool:
    return bool(values.layout == "C" and values.dtype == types.float64)


def _view(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    if signature.return_type != _VIEW:
        return array.data
    view = cgutils.create_struct_proxy(_VIEW)(context, builder)
    view.data, view.count = array.data, builder.udiv(array.nitems, array.nitems.type(WIDTH))
    return view._getvalue()


@intrinsic
def vectors(typing_context: Any, values: Any) -> Any:
    return (_VIEW(values), _view) if _is_contiguous(values) else None


@intrinsic
def rows_like(typing_context: Any, table: Any, example: Any) -> Any:
    rows = _VIEW if example == _VECTOR else types.CPointer(types.float64)
    return (rows(table, example), _view) if _is_contiguous(table) else None


@intrinsic
def packed(typing_context: Any, numbers: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, values = _DOUBLES(ir.Undefined), cgutils.unpack_tuple(builder, arguments[0])
        for place, value in enumerate(values):
            vector = builder.insert_element(vector, value, _PLACE(place))
        return vector if len(values) == WIDTH else values[0]

    return {1: types.float64, WIDTH: _VECTOR}[numbers.count](numbers), generate


@intrinsic
def zeros(typing_context: Any) -> Any:
    return _VECTOR(), lambda *unused: _DOUBLES([0.0] * WIDTH)


@intrinsic
def total(typing_context: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        parts = arguments[0]
        for left, right in _PAIRS:
            sides = (ir.VectorType(_PLACE, len(left))(places) for places in (left, right))
            parts = builder.fadd(*(builder.shuffle_vector(parts, parts, side) for side in sides))
        return builder.extract_element(parts, _PLACE(0))

    return types.float64(_VECTOR), generate


@intrinsic
def lesser(typing_context: Any, first: Any, second: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *arguments), *arguments)

    return first(first, first), generate


def _as_vector(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    one = builder.insert_element(_DOUBLES(ir.Undefined), number, _PLACE(0))
    return builder.shuffle_vector(one, one, ir.VectorType(_PLACE, WIDTH)([0] * WIDTH))


def _declare_operator(operation: Callable[..., Any]) -> None:
    """Define arithmetic on vectors, or a comparison, which gives 1 where it holds and 0 elsewhere."""
    numbers = types.Number, types.Boolean

    def result(first: Any, second: Any) -> Any:
        fits = all(isinstance(one, (_Vector, *numbers)) for one in (first, second))
        return _VECTOR if fits and _VECTOR in (first, second) else None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sides = [_as_vector(context, builder, *one) for one in zip(signature.args, arguments, strict=True)]
        if operation in _ARITHMETIC:
            return getattr(builder, _ARITHMETIC[operation])(*sides)
        holds = builder.fcmp_ordered(_COMPARISONS[operation], *sides)
        return builder.select(holds, _DOUBLES([1.0] * WIDTH), _DOUBLES([0.0] * WIDTH))

    type_callable(operation)(lambda context: result)
    for other in (_Vector, *numbers):
        lower_builtin(operation, _Vector, other)(generate)
    for other in numbers:
        lower_builtin(operation, other, _Vector)(generate)


for _operation in (*_ARITHMETIC, *_COMPARISONS):
    _declare_operator(_operation)


def _address(builder: Any, view: Any, index: Any) -> Any:
    return builder.gep(builder.bitcast(builder.extract_value(view, 0), _DOUBLES.as_pointer()), [index])


@type_callable(len)
def _type_of_length(context: Any) -> Any:
    return lambda view: types.intp if view == _VIEW else None


@lower_builtin(len, _View)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.extract_value(arguments[0], 1)


@type_callable(operator.getitem)
def _type_of_item(context: Any) -> Any:
    return lambda view, index: _VECTOR(_VIEW, types.uintp) if view == _VIEW else None


@lower_builtin(operator.getitem, _View, types.Integer)
def _item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return builder.load(_address(builder, *arguments), align=8)


@type_callable(operator.setitem)
def _type_of_assignment(context: Any) -> Any:
    return lambda view, index, value: types.none(_VIEW, types.uintp, _VECTOR) if view == _VIEW else None


@lower_builtin(operator.setitem, _View, types.Integer, _Vector)
def _assign(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    builder.store(arguments[2], _address(builder, *arguments[:2]), align=8)
    return context.get_dummy_value()
