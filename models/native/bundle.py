"""Bundles of arrays that compiled functions pass to each other as a single pointer.

numba passes a named tuple of twenty arrays as 140 arguments, and compiling that for each of fifty
small functions takes longer than compiling their bodies. A `Bundle` is a frozen dataclass that
compiled code sees as a C struct instead. This module teaches numba about it, through
`numba.extending`.

In compiled code, an array of a bundle has only `len(array)` and `array[index]`. The index may not
be negative, and a row of a matrix is `matrix[row]`. With `NUMBA_DISABLE_JIT=1`, the same code runs
on the NumPy arrays themselves, with their bounds checks.

A bundle may also have `virtual_methods`, and hold a Python function for `call_python`.
"""

# numba's decorators for extensions have no annotations.
# mypy: allow-untyped-decorators

import operator
import struct
from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cache, cached_property
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate

from .structs import Ints

_WORD = ir.IntType(64)
_FIELD_WORDS = 3  # an array's address, length and row length; a number takes only the first
_PYTHON_FUNCTION = types.Opaque("python_function")
_NUMBER_TYPES = {int: types.int64, float: types.float64, None: types.none}


@dataclass(frozen=True)
class Bundle:
    """The base of dataclasses whose fields are numbers, records, C arrays and functions."""

    @cached_property
    def numba_type(self) -> "BundleType":
        """The type that compiled code sees."""
        members = {field.name: _type_of(getattr(self, field.name)) for field in fields(self)}
        return BundleType(type(self).__name__, tuple(members.items()))

    @cached_property
    def address(self) -> int:
        """Where the struct is, for as long as the bundle lives."""
        return int(self._struct.ctypes.data)

    @cached_property
    def _struct(self) -> Any:
        return np.array([_words_of(getattr(self, field.name)) for field in fields(self)], np.int64)


AnyBundle = TypeVar("AnyBundle", bound=Bundle)


class BundleType(types.Type):  # type: ignore[misc]
    """A pointer to the struct of a bundle."""

    def __init__(self, name: str, members: tuple[tuple[str, Any], ...]) -> None:
        self.members = members
        super().__init__(name)

    @property
    def key(self) -> Any:
        """What makes two types the same."""
        return self.name, self.members


class SpanType(types.Type):  # type: ignore[misc]
    """An array of a bundle. Its items are numbers, records or, in a matrix, spans."""

    def __init__(self, item: Any) -> None:
        self.item = item
        super().__init__(f"Span({item})")


def _type_of(value: Any) -> Any:
    if callable(value):
        return _PYTHON_FUNCTION
    if not isinstance(value, np.ndarray):
        return numba.typeof(value)
    assert value.flags.c_contiguous and value.ndim <= 2
    span = SpanType(numba.from_dtype(value.dtype))
    if value.ndim == 2:
        return SpanType(span)
    return span


def _words_of(value: Any) -> tuple[int, int, int]:
    if isinstance(value, np.ndarray):
        return value.ctypes.data, len(value), value.shape[-1]
    if isinstance(value, np.void):
        return np.frombuffer(value, np.uint8).ctypes.data, 0, 0
    if callable(value):
        return id(value), 0, 0
    if isinstance(value, float):
        (bits,) = struct.unpack("q", struct.pack("d", value))
        return bits, 0, 0
    return int(value), 0, 0


# How the two types are held, and how a bundle gets from Python into compiled code


@extending.register_model(BundleType)
class _BundleModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, bundle: BundleType) -> None:
        super().__init__(manager, bundle, _WORD.as_pointer())


@extending.register_model(SpanType)
class _SpanModel(extending.models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, span: SpanType) -> None:
        super().__init__(manager, span, ir.ArrayType(_WORD, _FIELD_WORDS))


@extending.typeof_impl.register(Bundle)
def _typeof_bundle(bundle: Bundle, context: Any) -> BundleType:
    return bundle.numba_type


@extending.unbox(BundleType)
def _unbox_bundle(bundle: BundleType, instance: Any, unboxing: Any) -> Any:
    attribute = unboxing.pyapi.object_getattr_string(instance, "address")
    address = unboxing.pyapi.long_as_longlong(attribute)
    unboxing.pyapi.decref(attribute)
    return extending.NativeValue(unboxing.builder.inttoptr(address, _WORD.as_pointer()))


# bundle.field


@extending.infer_getattr
class _BundleAttributes(AttributeTemplate):  # type: ignore[misc]
    key = BundleType

    def generic_resolve(self, bundle: BundleType, name: str) -> Any:
        if bundle.name == _Handle.__name__ and name in _METHODS:
            return types.BoundFunction(_METHODS[name], bundle)
        return dict(bundle.members).get(name)


@extending.lower_getattr_generic(BundleType)
def _get_field(context: Any, builder: Any, bundle: BundleType, pointer: Any, name: str) -> Any:
    members = dict(bundle.members)
    first_word = _FIELD_WORDS * list(members).index(name)
    value_type = context.get_value_type(members[name])
    field = builder.gep(pointer, [_WORD(first_word)])
    if members[name] == types.boolean:
        value = builder.load(field)
    else:
        value = builder.load(builder.bitcast(field, value_type.as_pointer()))
    # The struct never changes, so LLVM may keep a field in a register across stores.
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    if members[name] == types.boolean:
        return builder.trunc(value, value_type)
    return value


# len(span), span[index] and span[index] = value


@extending.type_callable(len)
def _type_len(context: Any) -> Callable[..., Any]:
    return lambda span: types.int64 if isinstance(span, SpanType) else None


@extending.type_callable(operator.getitem)
def _type_getitem(context: Any) -> Callable[..., Any]:
    return lambda span, index: span.item if isinstance(span, SpanType) else None


@extending.type_callable(operator.setitem)
def _type_setitem(context: Any) -> Callable[..., Any]:
    return lambda span, index, value: types.none if isinstance(span, SpanType) else None


@extending.lower_builtin(len, SpanType)
def _len(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    (span,) = arguments
    return builder.extract_value(span, 1)


@extending.lower_builtin(operator.getitem, SpanType, types.Integer)
def _get_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index = arguments
    span_type, index_type = signature.args
    item = span_type.item
    index = context.cast(builder, index, index_type, types.int64)
    if isinstance(item, SpanType):
        row_length = builder.extract_value(span, 2)
        first = pointer_to(context, builder, span, item.item, builder.mul(index, row_length))
        row = builder.insert_value(span, builder.ptrtoint(first, _WORD), 0)
        return builder.insert_value(row, row_length, 1)
    return context.unpack_value(builder, item, pointer_to(context, builder, span, item, index))


@extending.lower_builtin(operator.setitem, SpanType, types.Integer, types.Any)
def _set_item(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    span, index, value = arguments
    span_type, index_type, value_type = signature.args
    item = span_type.item
    index = context.cast(builder, index, index_type, types.int64)
    value = context.cast(builder, value, value_type, item)
    context.pack_value(builder, item, value, pointer_to(context, builder, span, item, index))
    return context.get_dummy_value()


def pointer_to(context: Any, builder: Any, span: Any, item: Any, index: Any) -> Any:
    """Emit the address of a span's item."""
    first = builder.extract_value(span, 0)
    first = builder.inttoptr(first, context.get_data_type(item).as_pointer())
    return builder.gep(first, [index], inbounds=True)


# handle.method(...)

_METHODS: dict[str, Any] = {}  # the typing template of each, in the order of a handle's addresses


@dataclass(frozen=True)
class _Handle(Bundle):
    bundle: int  # its address
    methods: Ints  # theirs


def virtual_methods(base: type[AnyBundle]) -> type[AnyBundle]:
    """Let compiled code call a class's kernels, or a subclass's, on a `handle_of` an instance.

    numba would compile the caller again for each subclass, but all handles are of one type. The
    methods take and return only numbers, and only one class may have them.
    """
    assert not _METHODS
    for name, method in vars(base).items():
        if extending.is_jitted(method):
            _declare_method(name, method.py_func)
    return base


def handle_of(bundle: AnyBundle) -> AnyBundle:
    """What to pass to compiled code in place of a bundle, which must outlive it."""
    if numba.config.DISABLE_JIT:
        return bundle
    methods = [_address(getattr(type(bundle), name), bundle.numba_type) for name in _METHODS]
    return cast(AnyBundle, _Handle(bundle.address, np.array(methods, np.int64)))


def _signature(function: Any) -> list[Any]:
    """The types of a method's parameters after `self`, and last that of its result."""
    return [_NUMBER_TYPES[annotation] for annotation in function.__annotations__.values()]


@cache
def _address(method: Any, bundle: BundleType) -> int:
    """Compile a method, or load it from the cache, and find its machine code."""
    *parameters, _ = _signature(method.py_func)
    method.compile((bundle, *parameters))
    compiled = method.overloads[bundle, *parameters]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _declare_method(name: str, function: Any) -> None:
    slot = len(_METHODS)
    *parameters, result = _signature(function)

    class Template(AbstractTemplate):  # type: ignore[misc]
        key = f"handle.{name}"

        def generic(self, given: Any, keywords: Any) -> Any:
            return result(*parameters).replace(recvr=self.this)

    @extending.lower_builtin(Template.key, BundleType, *parameters)
    def call(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        handle, *numbers = arguments
        bundle = _get_field(context, builder, signature.args[0], handle, "bundle")
        methods = _get_field(context, builder, signature.args[0], handle, "methods")
        address = builder.load(pointer_to(context, builder, methods, types.int64, _WORD(slot)))
        all_types = (types.voidptr, *parameters)
        convention = context.call_conv
        method_type = convention.get_function_type(result, all_types)
        method = builder.inttoptr(address, method_type.as_pointer())
        values = [builder.inttoptr(bundle, cgutils.voidptr_t), *numbers]
        status, value = convention.call_function(builder, method, result, all_types, values)
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return value

    _METHODS[name] = Template


# call_python(bundle.function, ...)


def call_python(function: Callable[[int, int], float], first: int, second: int) -> float:
    """Call a function that a bundle holds. What it raises, Ctrl-C too, ends the kernel."""
    return function(first, second)


@extending.type_callable(call_python)
def _type_call_python(context: Any) -> Callable[..., Any]:
    return lambda function, first, second: types.float64


@extending.lower_builtin(call_python, _PYTHON_FUNCTION, types.int64, types.int64)
def _call_python(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    function, *numbers = arguments
    python = context.get_python_api(builder)
    gil = python.gil_ensure()

    def leave_if(has_failed: Any) -> None:
        with cgutils.if_unlikely(builder, has_failed):
            python.gil_release(gil)
            context.call_conv.return_exc(builder)

    objects = [python.long_from_longlong(number) for number in numbers]
    returned = python.call_function_objargs(function, objects)
    for each in objects:
        python.decref(each)
    leave_if(cgutils.is_null(builder, returned))
    value = python.float_as_double(returned)
    python.decref(returned)
    leave_if(python.c_api_error())
    python.gil_release(gil)
    return value
