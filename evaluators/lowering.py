"""Turning a function into LLVM's code with less text than Numba writes, which compiles faster.

The function takes its tuples by address, and reads a field where it is used.

`metaheur` and `evaluators` do not import each other, so each has a copy of this module. A test
keeps the two the same.
"""

from collections import Counter
from copy import copy
from typing import Any, NamedTuple

from llvmlite import ir as llvm
from numba import types
from numba.core import ir
from numba.core.analysis import compute_cfg_from_blocks
from numba.core.lowering import Lower

from evaluators.passing import (
    Arguments,
    FromPython,
    field_offsets,
    goes_by_address,
    moved,
    size_and_alignment,
)

_DATA, _SHAPE = 4, 5
"""The places of these in Numba's structure for an array."""
_DEEP = 3
"""Loops within loops from which a function is not inlined. Its call costs nothing beside them, and
they run a fifth slower when they share the registers with their caller."""
_PROMISES = (
    "noalias",
    "readonly",
    "nocapture" if "nocapture" in llvm.values.ArgumentAttributes._known else "captures(none)",
)
_called_in_a_circle: set[Any] = set()
"""Functions that are called before their signature is known, and so in Numba's own way."""


class _Field(NamedTuple):
    """A value that lies so many bytes into a tuple that was passed by address."""

    kind: Any
    argument: int
    offset: int

    def parts(self) -> list["_Field"]:
        if not isinstance(self.kind, types.BaseTuple):
            return []
        places = zip(self.kind, field_offsets(self.kind), strict=True)
        return [_Field(kind, self.argument, self.offset + start) for kind, start in places]


class BriefLower(Lower):
    """Numba's lowering, with tuples by address and a short way to an element of an array."""

    fndesc: Any

    def init(self) -> None:
        super().init()
        self._fields: dict[str, _Field] = {}
        for kind in self.fndesc.typemap.values():
            if isinstance(kind, types.RecursiveCall):
                _called_in_a_circle.add(kind.dispatcher_type.dispatcher.py_func)
        identity = self.func_ir.func_id
        if not (identity.is_generator or identity.func in _called_in_a_circle):
            self.fndesc.argtypes = Arguments(self.fndesc.argtypes)
            self._find_fields()

    def _find_fields(self) -> None:
        """Note the variables that only ever name a tuple passed by address, or a field of one."""
        assigns = [a for block in self.blocks.values() for a in block.find_insts(ir.Assign)]
        times = Counter(assign.target.name for assign in assigns)
        found: dict[str, Any] = {}
        for assign in assigns:
            name = assign.target.name
            if times[name] == 1 and (origin := self._origin(assign.value, found)):
                if isinstance(origin, list):
                    found[name] = origin
                elif origin.kind == self.typeof(name):
                    found[name] = self._fields[name] = origin

    def _origin(self, value: Any, found: dict[str, Any]) -> Any:
        """The `_Field` that an expression gives; a list of them for the likes of `a, b = c, d`."""
        if isinstance(value, ir.Arg) and self._is_by_address(value.index):
            return _Field(self.fndesc.argtypes[value.index], value.index, 0)
        if isinstance(value, ir.Var):
            return found.get(value.name)
        operation = value.op if isinstance(value, ir.Expr) else None
        if operation == "build_tuple":
            return [self._fields.get(item.name) for item in value.items]
        if operation not in ("getattr", "exhaust_iter", "static_getitem"):
            return None
        whole = found.get(value.value.name)
        parts = whole.parts() if isinstance(whole, _Field) else whole or []
        if operation == "getattr":
            names = getattr(self.typeof(value.value.name), "fields", ())
            return dict(zip(names, parts, strict=False)).get(value.attr)
        if operation == "exhaust_iter":
            return parts
        return parts[value.index] if parts and isinstance(value.index, int) else None

    def _is_by_address(self, argument: int) -> bool:
        kinds = self.fndesc.argtypes
        return isinstance(kinds, Arguments) and goes_by_address(kinds[argument])

    def setup_function(self, fndesc: Any) -> None:
        super().setup_function(fndesc)
        loops = compute_cfg_from_blocks(self.func_ir.blocks).loops().values()
        depths = Counter(block for loop in loops for block in loop.body)
        if max(depths.values(), default=0) >= _DEEP and not fndesc.inline:
            self.function.attributes.add("noinline")

    def extract_function_arguments(self) -> Any:
        self._addresses = list(super().extract_function_arguments())
        for i, address in enumerate(self._addresses):
            if self._is_by_address(i):
                # These let LLVM read a field once for a whole loop that writes to arrays.
                set.update(address.attributes, _PROMISES)  # llvmlite does not list `readonly`
                promises, kind = address.attributes, self.fndesc.argtypes[i]
                promises.dereferenceable, promises.align = size_and_alignment(kind)
                self.fnargs[i] = self._read(kind, i, 0)
        return self.fnargs

    def _read(self, kind: Any, argument: int, offset: int) -> Any:
        address = moved(self.builder, self._addresses[argument], offset)
        pointer = self.builder.bitcast(address, self.context.get_value_type(kind).as_pointer())
        value = self.builder.load(pointer)
        value.read_from = address
        return value

    def create_cpython_wrapper(self, release_gil: bool = False) -> None:
        whole = self.fndesc
        self.fndesc = copy(whole)
        self.fndesc.argtypes = tuple(
            FromPython(kind)
            if goes_by_address(kind) and type(whole.argtypes) is Arguments
            else kind
            for kind in whole.argtypes
        )
        super().create_cpython_wrapper(release_gil)
        self.fndesc = whole

    def lower_inst(self, inst: Any) -> None:
        if not (isinstance(inst, ir.Assign) and inst.target.name in self._fields):
            super().lower_inst(inst)

    def loadvar(self, name: str) -> Any:
        if name in self._fields:
            return self._read(*self._fields[name])
        return super().loadvar(name)

    def delvar(self, name: str) -> None:
        if name not in self._fields:
            super().delvar(name)

    def _alloca_var(self, name: str, fetype: Any) -> None:
        if name not in self._fields:
            super()._alloca_var(name, fetype)

    def lower_expr(self, resty: Any, expr: Any) -> Any:
        if expr.op in ("getitem", "static_getitem"):
            index = expr.index if expr.op == "getitem" else expr.index_var
            if (element := self._element(expr.value, index)) is not None:
                kind = self.typeof(expr.value.name).dtype
                value = self.context.unpack_value(self.builder, kind, element)
                return self.context.cast(self.builder, value, kind, resty)
        return super().lower_expr(resty, expr)

    def lower_setitem(self, target: Any, index: Any, value: Any, signature: Any) -> Any:
        is_number = isinstance(self.typeof(value.name), types.Number | types.Boolean)
        if not is_number or (element := self._element(target, index)) is None:
            return super().lower_setitem(target, index, value, signature)
        kind = self.typeof(target.name).dtype
        number = self._cast_var(value, signature.args[2])
        number = self.context.cast(self.builder, number, signature.args[2], kind)
        return self.context.pack_value(self.builder, kind, number, element)

    def _element(self, array: Any, index: Any) -> Any:
        """A pointer to one number of a plain array; None for any other indexing."""
        if index is None or self.context.enable_boundscheck:
            return None
        kind, index_kind = self.typeof(array.name), self.typeof(index.name)
        is_tuple = isinstance(index_kind, types.BaseTuple)
        axes = list(index_kind) if is_tuple else [index_kind]
        if not (
            type(kind) is types.Array
            and (kind.layout, kind.aligned, kind.ndim) == ("C", True, len(axes))
            and isinstance(kind.dtype, types.Number | types.Boolean)
            and all(isinstance(axis, types.Integer) for axis in axes)
            and axes
        ):
            return None
        builder, value, indices = self.builder, self.loadvar(array.name), self.loadvar(index.name)
        pointer = builder.extract_value(value, _DATA)
        lengths = [builder.extract_value(value, [_SHAPE, k]) for k in range(len(axes))]
        for k, axis in enumerate(axes):
            i = builder.extract_value(indices, k) if is_tuple else indices
            i = self.context.cast(builder, i, axis, types.intp if axis.signed else types.uintp)
            if axis.signed:  # a negative index counts from the end
                is_negative = builder.icmp_signed("<", i, i.type(0))
                i = builder.select(is_negative, builder.add(i, lengths[k], flags=["nsw"]), i)
            for length in lengths[k + 1 :]:
                i = builder.mul(i, length, flags=["nsw"])
            pointer = builder.gep(pointer, [i], inbounds=True)
        return pointer
