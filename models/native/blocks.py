"""Blocks of eight consecutive numbers, which compiled code treats as one (SIMD).

An outage lasts a few periods, and each a different number. A loop over them is too short for the
compiler to vectorise, and the processor mispredicts its end. A block covers most outages of a
weekly year in one instruction. LLVM splits it to suit the processor at hand.

Blocks can be added, subtracted and multiplied, also with a float on the right, and have an `abs`.
A block may reach past the end of its array, which must therefore come from `padded_zeros`. The
Python bodies say what each function means, and run with `NUMBA_DISABLE_JIT=1`.
"""

# numba's decorators for extensions have no annotations.
# mypy: allow-untyped-decorators

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global

from .bundle import SpanType, pointer_to
from .structs import Floats

WIDTH = 8
Block = Floats


def load(array: Floats, first: int) -> Block:
    """The numbers of an array from this index on."""
    block = np.zeros(WIDTH)
    part = array[first : first + WIDTH]
    block[: len(part)] = part
    return block


def store(array: Floats, first: int, block: Block) -> None:
    """Write a block to an array from this index on."""
    part = array[first : first + WIDTH]
    part[:] = block[: len(part)]


def filled(value: float) -> Block:
    """A block of one value."""
    return np.full(WIDTH, value)


def counting(first: int) -> Block:
    """The whole numbers from this one on."""
    return np.arange(first, first + WIDTH, dtype=float)


def between(start: int, stop: int, value: float) -> Block:
    """A value at the indices from `start` up to `stop`, and 0 at the others."""
    indices = np.arange(WIDTH)
    return np.where((start <= indices) & (indices < stop), value, 0.0)


def at_most(block: Block, limit: float) -> Block:
    """Each number, or the limit where that is lower."""
    return np.minimum(block, limit)


def at_least(block: Block, limit: float) -> Block:
    """Each number, or the limit where that is higher."""
    return np.maximum(block, limit)


def total(block: Block) -> float:
    """The sum of a block."""
    return float(block.sum())


def least(block: Block) -> float:
    """The lowest number of a block."""
    return float(block.min())


# What numba makes of these


class _BlockType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__("Block")


_BLOCK = _BlockType()
_SPAN = SpanType(types.float64)
_FLOAT, _INT = types.float64, types.int64
_FLOATS = ir.VectorType(ir.DoubleType(), WIDTH)
_INDICES = ir.VectorType(ir.IntType(32), WIDTH)
_COUNTING = _INDICES(list(range(WIDTH)))


@extending.register_model(_BlockType)
class _BlockModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, block: _BlockType) -> None:
        super().__init__(manager, block, _FLOATS)


def _compiles(function: Any, signature: Any) -> Callable[[Callable[..., Any]], None]:
    """Register what emits the instructions of a function, for exactly these types."""

    def register(emit: Callable[..., Any]) -> None:
        def lower(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
            return emit(context, builder, *arguments)

        class Template(AbstractTemplate):  # type: ignore[misc]
            key = function

            def generic(self, given: Any, keywords: Any) -> Any:
                matches = tuple(map(types.unliteral, given)) == signature.args
                return signature if matches else None

        infer_global(function)(Template)
        extending.lower_builtin(function, *signature.args)(lower)

    return register


def _spread(builder: Any, value: Any, vector_type: Any) -> Any:
    single = builder.insert_element(vector_type(None), value, _INDICES.element(0))
    return builder.shuffle_vector(single, single, _INDICES(None))


def _spread_index(builder: Any, index: Any) -> Any:
    return _spread(builder, builder.trunc(index, _INDICES.element), _INDICES)


def _block_pointer(context: Any, builder: Any, span: Any, first: Any) -> Any:
    return builder.bitcast(pointer_to(context, builder, span, _FLOAT, first), _FLOATS.as_pointer())


@_compiles(load, _BLOCK(_SPAN, _INT))
def _load(context: Any, builder: Any, span: Any, first: Any) -> Any:
    return builder.load(_block_pointer(context, builder, span, first), align=8)


@_compiles(store, types.none(_SPAN, _INT, _BLOCK))
def _store(context: Any, builder: Any, span: Any, first: Any, block: Any) -> Any:
    builder.store(block, _block_pointer(context, builder, span, first), align=8)
    return context.get_dummy_value()


@_compiles(filled, _BLOCK(_FLOAT))
def _filled(context: Any, builder: Any, value: Any) -> Any:
    return _spread(builder, value, _FLOATS)


@_compiles(counting, _BLOCK(_INT))
def _counting(context: Any, builder: Any, first: Any) -> Any:
    return builder.sitofp(builder.add(_spread_index(builder, first), _COUNTING), _FLOATS)


@_compiles(between, _BLOCK(_INT, _INT, _FLOAT))
def _between(context: Any, builder: Any, start: Any, stop: Any, value: Any) -> Any:
    has_begun = builder.icmp_signed(">=", _COUNTING, _spread_index(builder, start))
    goes_on = builder.icmp_signed("<", _COUNTING, _spread_index(builder, stop))
    values = _spread(builder, value, _FLOATS)
    return builder.select(builder.and_(has_begun, goes_on), values, _FLOATS(None))


def _choose(builder: Any, comparison: str, block: Any, other: Any) -> Any:
    return builder.select(builder.fcmp_ordered(comparison, block, other), block, other)


@_compiles(at_most, _BLOCK(_BLOCK, _FLOAT))
def _at_most(context: Any, builder: Any, block: Any, limit: Any) -> Any:
    return _choose(builder, "<", block, _spread(builder, limit, _FLOATS))


@_compiles(at_least, _BLOCK(_BLOCK, _FLOAT))
def _at_least(context: Any, builder: Any, block: Any, limit: Any) -> Any:
    return _choose(builder, ">", block, _spread(builder, limit, _FLOATS))


def _fold(builder: Any, block: Any, combine: Callable[[Any, Any], Any]) -> Any:
    """Combine half with half, in an order that is the same on every processor."""
    half = WIDTH // 2
    while half:
        partners = _INDICES([index ^ half for index in range(WIDTH)])
        block = combine(block, builder.shuffle_vector(block, block, partners))
        half //= 2
    return builder.extract_element(block, _INDICES.element(0))


@_compiles(total, _FLOAT(_BLOCK))
def _total(context: Any, builder: Any, block: Any) -> Any:
    return _fold(builder, block, builder.fadd)


@_compiles(least, _FLOAT(_BLOCK))
def _least(context: Any, builder: Any, block: Any) -> Any:
    return _fold(builder, block, partial(_choose, builder, "<"))


@_compiles(abs, _BLOCK(_BLOCK))
def _abs(context: Any, builder: Any, block: Any) -> Any:
    function_type = ir.FunctionType(_FLOATS, [_FLOATS])
    fabs = cgutils.get_or_insert_function(builder.module, function_type, f"llvm.fabs.v{WIDTH}f64")
    return builder.call(fabs, [block])


def _compile_operator(function: Any, instruction: str) -> None:
    @_compiles(function, _BLOCK(_BLOCK, _BLOCK))
    def with_block(context: Any, builder: Any, block: Any, other: Any) -> Any:
        return getattr(builder, instruction)(block, other)

    @_compiles(function, _BLOCK(_BLOCK, _FLOAT))
    def with_float(context: Any, builder: Any, block: Any, number: Any) -> Any:
        return getattr(builder, instruction)(block, _spread(builder, number, _FLOATS))


_compile_operator(operator.add, "fadd")
_compile_operator(operator.iadd, "fadd")
_compile_operator(operator.sub, "fsub")
_compile_operator(operator.isub, "fsub")
_compile_operator(operator.mul, "fmul")
