"""Passing a named tuple of arrays by its address.

Numba passes a tuple as its machine words, seven for each array, so a search state is hundreds of
arguments at every call, and all of them must be compiled. An address will do, because tuples never
change and the caller's outlives the call. Only a function whose argument types are `Arguments` is
called in this way, so other code that Numba compiles is not affected.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

from numba import types
from numba.core import cgutils
from numba.core.cpu import CPUContext
from numba.core.datamodel import ArgPacker, models, register_default
from numba.core.pythonapi import NativeValue, unbox
from numba.core.registry import cpu_target

_ADDRESS = cgutils.voidptr_t


@cache
def _holds_arrays(kind: Any) -> bool:
    is_tuple = isinstance(kind, types.BaseTuple)
    return any(map(_holds_arrays, kind)) if is_tuple else isinstance(kind, types.Array)


def goes_by_address(kind: Any) -> bool:
    return isinstance(kind, types.BaseNamedTuple) and _holds_arrays(kind)


@cache
def size_and_alignment(kind: Any) -> tuple[int, int]:
    context = cpu_target.target_context
    value = context.get_value_type(kind)
    return context.get_abi_sizeof(value), context.get_abi_alignment(value)


@cache
def field_offsets(kind: Any) -> list[int]:
    """The bytes from the start of a tuple to each of its fields."""
    offsets, end = [], 0
    for size, alignment in map(size_and_alignment, kind):
        offsets.append(end + -end % alignment)
        end = offsets[-1] + size
    return offsets


def moved(builder: Any, address: Any, offset: int) -> Any:
    return builder.gep(address, [cgutils.intp_t(offset)], inbounds=True) if offset else address


def _room(builder: Any, value_type: Any) -> Any:
    with builder.goto_entry_block():
        return builder.alloca(value_type)


class Arguments(tuple[Any, ...]):
    """The argument types of a function that takes its tuples by address."""


class _ByAddress(NamedTuple):
    """The part of a Numba data model that passes an argument."""

    model: Any

    def get_argument_type(self) -> Any:
        return _ADDRESS

    def as_argument(self, builder: Any, value: Any) -> Any:
        if hasattr(value, "read_from"):
            return value.read_from
        builder.store(value, room := _room(builder, value.type))
        return builder.bitcast(room, _ADDRESS)

    def from_argument(self, builder: Any, address: Any) -> Any:
        return address


class _Models(NamedTuple):
    manager: Any

    def lookup(self, kind: Any) -> Any:
        model = self.manager.lookup(kind)
        return _ByAddress(model) if goes_by_address(kind) else model


def _get_arg_packer(context: Any, kinds: Any, usual: Any = CPUContext.get_arg_packer) -> Any:
    if isinstance(kinds, Arguments):
        return ArgPacker(_Models(context.data_model_manager), kinds)
    return usual(context, kinds)


CPUContext.get_arg_packer = _get_arg_packer


class FromPython(types.Type):
    """The address of a tuple that Python has passed."""

    def __init__(self, kind: Any) -> None:
        super().__init__(f"{__name__}({kind})")
        self.kind = kind

    @property
    def key(self) -> Any:
        return self.kind


register_default(FromPython)(models.OpaqueModel)


def _leaves(c: Any, kind: Any, value: Any, offset: int = 0) -> Iterator[tuple[Any, Any, int]]:
    if not isinstance(kind, types.BaseTuple):
        yield kind, value, offset
        return
    for i, (field, start) in enumerate(zip(kind, field_offsets(kind), strict=True)):
        yield from _leaves(c, field, c.pyapi.tuple_getitem(value, i), offset + start)


@unbox(FromPython)
def _unbox(passed: FromPython, value: Any, c: Any) -> Any:
    """Write each field straight to its place. The dispatcher has already checked the types."""
    builder, context, counts = c.builder, c.context, c.context.enable_nrt
    address = builder.bitcast(_room(builder, context.get_value_type(passed.kind)), _ADDRESS)
    cgutils.memset(builder, address, cgutils.intp_t(size_and_alignment(passed.kind)[0]), 0)
    adapt = c.pyapi.nrt_adapt_ndarray_from_python if counts else c.pyapi.numba_array_adaptor
    failed, places, cleanups = cgutils.false_bit, [], []
    for kind, field, offset in _leaves(c, passed.kind, value):
        start = moved(builder, address, offset)
        place = builder.bitcast(start, context.get_value_type(kind).as_pointer())
        if type(kind) is types.Array:
            is_error = cgutils.is_not_null(builder, adapt(field, start))
        else:
            native = c.unbox(kind, field)
            builder.store(native.value, place)
            is_error = native.is_error
            cleanups += [native.cleanup] if native.cleanup else []
        failed = builder.or_(failed, is_error)
        places += [(kind, place)] if counts else []
    with builder.if_then(failed, likely=False):
        c.pyapi.err_set_string("PyExc_TypeError", "a field of a tuple cannot be read")

    def clean_up() -> None:
        for cleanup in cleanups:
            cleanup()
        for kind, place in places:
            context.nrt.decref(builder, kind, builder.load(place))

    return NativeValue(address, is_error=failed, cleanup=clean_up)
