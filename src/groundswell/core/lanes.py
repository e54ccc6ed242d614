"""Numbers that stand for several pixels at once, for use inside kernels.

A kernel is written as if for one pixel, and each operation then runs on `LANES` pixels in vector
registers. Arithmetic, comparisons, `&`, `|`, `~`, `abs`, `min` and `max` work as on numbers; a
plain number among the operands applies to every lane. A branch becomes `where`.

Arrays are C-contiguous, with pixels along the last axis. Scratch arrays are `LANES` wide.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16
AHEAD = 12  # rows, for `expect`
Lanes = Any  # in annotations

_INDEX, _WORD = ir.IntType(64), ir.IntType(32)


class _Lanes(types.Type):
    """Of 32-bit or 64-bit floats, or of 1-bit truth values."""

    def __init__(self, bits: int) -> None:
        self.bits = bits
        super().__init__(f"Lanes{bits}")

    @property
    def vector(self) -> ir.VectorType:
        element = {1: ir.IntType(1), 32: ir.FloatType(), 64: ir.DoubleType()}[self.bits]
        return ir.VectorType(element, LANES)

    def unify(self, context: Any, other: Any) -> None:
        """A variable keeps one precision."""


@register_model(_Lanes)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, kind.vector)


_TRUTH, _SINGLE, _DOUBLE = _Lanes(1), _Lanes(32), _Lanes(64)


def scratch(*rows: int, dtype: str = "f8") -> np.ndarray:
    """(*rows, LANES) zeros, for a kernel to work in. Rows start on cache lines."""
    memory = np.zeros(math.prod(rows) * LANES * np.dtype(dtype).itemsize + 64, np.uint8)
    return np.ndarray((*rows, LANES), dtype, memory, -memory.ctypes.data % 64)


def _widest(*kinds: Any) -> _Lanes | None:
    return max((k for k in kinds if isinstance(k, _Lanes)), key=lambda k: k.bits, default=None)


def _convert(context: Any, builder: Any, value: Any, kind: Any, wanted: _Lanes) -> Any:
    if not isinstance(kind, _Lanes):
        number = {1: types.boolean, 32: types.float32, 64: types.float64}[wanted.bits]
        blank = wanted.vector(ir.Undefined)
        first = builder.insert_element(blank, context.cast(builder, value, kind, number), _WORD(0))
        return builder.shuffle_vector(first, blank, ir.VectorType(_WORD, LANES)(None))
    if kind == wanted:
        return value
    change = "uitofp" if kind == _TRUTH else "fpext" if wanted == _DOUBLE else "fptrunc"
    return getattr(builder, change)(value, wanted.vector)


def _define(function: Any, emit: Callable[..., Any], operands: int, gives: Any = None) -> None:
    """Let `function` take lanes. Operands are first brought to the widest type among them."""

    def result(*kinds: Any) -> Any:
        widest = _widest(*kinds)
        return widest and (gives or widest)

    typer: Any = [lambda a: result(a), lambda a, b: result(a, b)][operands - 1]
    type_callable(function)(lambda _: typer)

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common: Any = _widest(*signature.args)
        given = zip(values, signature.args, strict=True)
        return emit(builder, *(_convert(context, builder, v, k, common) for v, k in given))

    mixed = [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]
    mixed += [(_Lanes, types.Boolean), (types.Boolean, _Lanes)]
    for kinds in mixed if operands == 2 else [(_Lanes,)]:
        lower_builtin(function, *kinds)(lower)


def _instruction(name: str, *first: str) -> Callable[..., Any]:
    return lambda builder, *values: getattr(builder, name)(*first, *values)


def _library(name: str) -> Callable[..., Any]:
    def emit(builder: Any, value: Any) -> Any:
        full = f"llvm.{name}.v{LANES}{value.type.element.intrinsic_name}"
        kind = ir.FunctionType(value.type, [value.type])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, full), [value])

    return emit


def _extreme(sign: str) -> Callable[..., Any]:
    """The first operand, unless the second is beyond it."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, b, a), b, a)


def _define_all() -> None:
    arithmetic = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
    for name, instruction in (arithmetic | {"and_": "and_", "or_": "or_"}).items():
        for spelling in (name, f"i{name.rstrip('_')}"):
            _define(getattr(operator, spelling), _instruction(instruction), 2)
    for name, sign in {"lt": "<", "le": "<=", "gt": ">", "ge": ">=", "eq": "=="}.items():
        _define(getattr(operator, name), _instruction("fcmp_ordered", sign), 2, _TRUTH)
    _define(operator.ne, _instruction("fcmp_unordered", "!="), 2, _TRUTH)
    _define(operator.neg, _instruction("fneg"), 1)
    _define(operator.invert, _instruction("not_"), 1)
    _define(min, _extreme("<"), 2)
    _define(max, _extreme(">"), 2)
    for function, name in {abs: "fabs", sqrt: "sqrt", rint: "rint", log: "log"}.items():
        _define(function, _library(name), 1)
    _define(finite, lambda b, x: b.fcmp_ordered("==", b.fsub(x, x), x.type(None)), 1, _TRUTH)
    _define(anywhere, _anywhere, 1, types.boolean)
    _define(largest, _largest, 1, types.int64)


def sqrt(x: Lanes) -> Lanes: ...
def log(x: Lanes) -> Lanes: ...
def rint(x: Lanes) -> Lanes: ...
def finite(x: Lanes) -> Lanes: ...


def anywhere(truth: Lanes) -> Any:
    """Whether it holds in any lane, as a plain bool."""


def largest(x: Lanes) -> Any:
    """Of whole numbers, as a plain int."""


def _anywhere(builder: Any, truth: Any) -> Any:
    bits = builder.bitcast(truth, ir.IntType(LANES))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _largest(builder: Any, x: Any) -> Any:
    for power in range(LANES.bit_length() - 1):
        swapped = ir.VectorType(_WORD, LANES)([lane ^ (1 << power) for lane in range(LANES)])
        x = _extreme(">")(builder, x, builder.shuffle_vector(x, x, swapped))
    return builder.fptosi(builder.extract_element(x, _WORD(0)), _INDEX)


_define_all()


def _conversion(wanted: _Lanes) -> Any:
    @intrinsic
    def convert(_: Any, x: Any) -> Any:
        return wanted(x), lambda context, b, _, given: _convert(context, b, given[0], x, wanted)

    return convert


single, double = _conversion(_SINGLE), _conversion(_DOUBLE)  # from lanes or a plain number


@intrinsic
def _where(_: Any, truth: Any, a: Any, b: Any) -> Any:
    wanted = _widest(a, b) or _SINGLE

    def emit(context: Any, builder: Any, _: Any, given: Any) -> Any:
        options = zip(given[1:], (a, b), strict=True)
        return builder.select(given[0], *(_convert(context, builder, *o, wanted) for o in options))

    return wanted(truth, a, b), emit


class _Place:
    """Up to `LANES` neighbouring elements of an array."""

    def __init__(self, context: Any, builder: Any, kinds: Any, given: Any) -> None:
        self._builder, self._dtype = builder, kinds[0].dtype
        array = context.make_array(kinds[0])(context, builder, given[0])
        shape = cgutils.unpack_tuple(builder, array.shape)
        parts = [(given[1], kinds[1])]
        if hasattr(kinds[1], "types"):
            parts = list(zip(cgutils.unpack_tuple(builder, given[1]), kinds[1].types, strict=True))
        index = [context.cast(builder, *part, types.intp) for part in parts]
        self._room = builder.sub(shape[-1], index[-1]) if len(index) == len(shape) else None
        if self._room is None:
            index, shape = [*index, _INDEX(0)], [*shape[:-1], _INDEX(LANES)]
        offset = index[0]
        for size, at in zip(shape[1:], index[1:], strict=True):
            offset = builder.add(builder.mul(offset, size), at)
        self._start = builder.gep(array.data, [offset])
        self._stored = ir.VectorType(context.get_data_type(self._dtype), LANES)
        self.kind = _held_as(self._dtype)

    def read(self) -> Any:
        builder, address = self._builder, self._start
        if self._room is not None:
            spare, before = self._spare(), builder.block
            with builder.if_then(self._is_short(), likely=False):
                cgutils.memset(builder, spare, _INDEX(8 * LANES), 0)
                self._copy(spare, self._start)
                short = builder.block
            address = builder.phi(spare.type)
            address.add_incoming(self._start, before)
            address.add_incoming(spare, short)
        values = builder.load(builder.bitcast(address, self._stored.as_pointer()), align=1)
        if isinstance(self._dtype, types.Float):
            return values
        signed = getattr(self._dtype, "signed", False)
        return (builder.sitofp if signed else builder.uitofp)(values, self.kind.vector)

    def write(self, values: Any) -> None:
        builder, address = self._builder, self._start
        if not isinstance(self._dtype, types.Float):
            whole = builder.fptosi(values, ir.VectorType(_WORD, LANES))
            values = builder.trunc(whole, self._stored)
        if self._room is not None:
            spare, short = self._spare(), self._is_short()
            address = builder.select(short, spare, address)
        builder.store(values, builder.bitcast(address, self._stored.as_pointer()), align=1)
        if self._room is not None:
            with builder.if_then(short, likely=False):
                self._copy(self._start, spare)

    def prefetch(self) -> None:
        builder, byte = self._builder, ir.IntType(8).as_pointer()
        kind = ir.FunctionType(ir.VoidType(), [byte, _WORD, _WORD, _WORD])
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte], kind)
        for end in (self._start, builder.gep(self._start, [_INDEX(LANES - 1)])):
            builder.call(function, [builder.bitcast(end, byte), _WORD(0), _WORD(3), _WORD(1)])

    def _is_short(self) -> Any:
        return self._builder.icmp_signed("<", self._room, _INDEX(LANES))

    def _spare(self) -> Any:
        memory = cgutils.alloca_once(self._builder, ir.ArrayType(_INDEX, LANES))
        return self._builder.bitcast(memory, self._start.type)

    def _copy(self, target: Any, source: Any) -> None:
        size = getattr(self._dtype, "bitwidth", 8) // 8
        cgutils.raw_memcpy(self._builder, target, source, self._room, size)


def _held_as(dtype: Any) -> _Lanes:
    return _DOUBLE if dtype == types.float64 else _SINGLE


@intrinsic
def _get(_: Any, array: Any, index: Any) -> Any:
    """The lanes from `array[index]` on, with zeros past the last pixel; integers become floats.

    An index that leaves out the last axis is for scratch arrays.
    """

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        return _Place(context, builder, signature.args, given).read()

    return (_held_as(array.dtype)(array, index), emit) if array.layout == "C" else None


@intrinsic
def _expect(_: Any, array: Any, index: Any) -> Any:
    """Start to fetch lanes that will soon be used. The index may be out of bounds.

    Processors do not foresee steps from row to row of a wide array.
    """

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        _Place(context, builder, signature.args, given).prefetch()

    return (types.none(array, index), emit) if array.layout == "C" else None


def _writer(adding: bool) -> Any:
    @intrinsic
    def write(_: Any, array: Any, index: Any, x: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
            place = _Place(context, builder, signature.args, given)
            values = _convert(context, builder, given[2], x, place.kind)
            place.write(builder.fadd(place.read(), values) if adding else values)

        return (types.none(array, index, x), emit) if array.layout == "C" else None

    return write


def _by_row(context: Any, builder: Any, kinds: Any, given: Any, move: Callable[..., None]) -> None:
    """Call `move(address, lane)` for each lane, or once with no lane if all have the same row."""
    data = context.make_array(kinds[0])(context, builder, given[0]).data
    rows = builder.fptosi(given[1], ir.VectorType(_WORD, LANES))
    differ = builder.icmp_signed("!=", rows, builder.shuffle_vector(rows, rows, rows.type(None)))
    with builder.if_else(_anywhere(builder, differ)) as (apart, together):
        with apart:
            listed = builder.bitcast(cgutils.alloca_once_value(builder, rows), _WORD.as_pointer())
            with cgutils.for_range(builder, _WORD(LANES), intp=_WORD) as loop:
                start = builder.mul(builder.load(builder.gep(listed, [loop.index])), _WORD(LANES))
                move(builder.gep(data, [builder.add(start, loop.index)]), loop.index)
        with together:
            start = builder.mul(builder.extract_element(rows, _WORD(0)), _WORD(LANES))
            whole = _held_as(kinds[0].dtype).vector.as_pointer()
            move(builder.bitcast(builder.gep(data, [start]), whole), None)


def _lane_of(builder: Any, memory: Any, like: Any, lane: Any) -> Any:
    if lane is None:
        return memory
    return builder.gep(builder.bitcast(memory, like.type), [lane])


@intrinsic
def _gather(_: Any, table: Any, rows: Any) -> Any:
    """From a (rows, LANES) scratch array, each lane's value in a row of its own."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        found = cgutils.alloca_once(builder, _held_as(table.dtype).vector)

        def move(address: Any, lane: Any) -> None:
            builder.store(builder.load(address, align=1), _lane_of(builder, found, address, lane))

        _by_row(context, builder, signature.args, given, move)
        return builder.load(found)

    return _held_as(table.dtype)(table, rows), emit


@intrinsic
def _scatter(_: Any, table: Any, rows: Any, x: Any) -> Any:
    """The reverse of `gather`."""

    def emit(context: Any, builder: Any, signature: Any, given: Any) -> None:
        values = _convert(context, builder, given[2], x, _held_as(table.dtype))
        held = cgutils.alloca_once_value(builder, values)

        def move(address: Any, lane: Any) -> None:
            builder.store(builder.load(_lane_of(builder, held, address, lane)), address, align=1)

        _by_row(context, builder, signature.args, given, move)

    return types.none(table, rows, x), emit


# Callers leave out the first argument of each, which numba supplies.
where: Any = _where
get: Any = _get
expect: Any = _expect
put, add = _writer(adding=False), _writer(adding=True)
gather: Any = _gather
scatter: Any = _scatter
