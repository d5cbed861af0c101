"""Virtual methods for compiled code, so that one compiled search serves every subclass of `Terms`.

numba would compile the whole search again for each subclass, which takes many times as long as the
subclass's own methods do. So the search is given a handle, of one type for all: the address of the
terms, and those of their three methods.
"""

from dataclasses import dataclass
from functools import cache, partial
from typing import Any, cast

import numba
from numba import extending, types

from ...bundle import Bundle, BundleType
from .terms import Terms


@dataclass(frozen=True)
class _Handle(Bundle):
    terms: int
    cost_with_address: int
    commit_address: int
    true_level_address: int


def handle_of(terms: Terms) -> Terms:
    """What to pass to the compiled search in place of some terms, which must outlive it."""
    if numba.config.DISABLE_JIT:
        return terms
    kind = type(terms)
    handle = _Handle(
        terms.address,
        _address(kind.cost_with, terms.numba_type, types.int64, types.int64),
        _address(kind.commit, terms.numba_type, types.int64),
        _address(kind.true_level, terms.numba_type, types.float64),
    )
    return cast(Terms, handle)


@cache
def _address(method: Any, *argument_types: Any) -> int:
    """Compile a method, or load it from the cache, and find its machine code."""
    method.compile(argument_types)
    compiled = method.overloads[argument_types]
    return int(compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name))


def _caller(result: Any, *parameters: Any) -> Any:
    """A compiled function that calls the method at an address, in numba's own convention."""
    parameters = (types.voidptr, *parameters)

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address, terms, arguments = values
        function_type = context.call_conv.get_function_type(result, parameters)
        function = builder.inttoptr(address, function_type.as_pointer())
        own = builder.inttoptr(terms, context.get_value_type(types.voidptr))
        all_arguments = [own, *numba.core.cgutils.unpack_tuple(builder, arguments)]
        _, value = context.call_conv.call_function(
            builder, function, result, parameters, all_arguments
        )
        return value

    def call(context: Any, address: Any, terms: Any, arguments: Any) -> Any:
        return result(types.int64, types.int64, types.Tuple(parameters[1:])), generate

    return extending.intrinsic(call)


_call_cost_with = _caller(types.float64, types.int64, types.int64)
_call_commit = _caller(types.none, types.int64)
_call_true_level = _caller(types.float64, types.float64)


def _cost_with(self: Any, term: Any, count: Any) -> Any:
    return _call_cost_with(self.cost_with_address, self.terms, (term, count))


def _commit(self: Any, count: Any) -> Any:
    return _call_commit(self.commit_address, self.terms, (count,))


def _true_level(self: Any, level: Any) -> Any:
    return _call_true_level(self.true_level_address, self.terms, (level,))


# numba asks each of these, given the types of the arguments, for the function to compile.
_method = partial(extending.overload_method, BundleType, jit_options={"_nrt": False}, strict=False)
_method("cost_with")(lambda self, term, count: _cost_with)
_method("commit")(lambda self, count: _commit)
_method("true_level")(lambda self, level: _true_level)
