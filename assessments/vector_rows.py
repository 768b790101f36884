"""Sums of rows, written as vector instructions.

    combine(width, target, weight, row, other_weight, other_row, ...)

sets the first `width` values of the target to the sum of the weighted rows. The target may be one of the rows. Each
pair is a number and a row, or a vector and a matrix of as many rows. Weights with as many axes as their rows multiply
them element by element. The last axis of each row is contiguous, and `width` is a multiple of the function's `lanes`.

A plain loop does the same, but the compiler surrounds it with tests for overlap and remainders. For rows of a few dozen
values those take longer than the sums, and for each loop they take long to compile.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mse.core.compiled import Intrinsic
from mse.core.types import Floats

LANES = 16


class _Combine(Intrinsic):
    """Runs as NumPy when Python calls it."""

    def __init__(self, lanes: int) -> None:
        self.lanes = lanes

    def __call__(self, width: int, target: Floats, *terms: Any) -> None:
        total = np.zeros(width)
        for weight, rows in zip(terms[::2], terms[1::2], strict=True):
            factor = weight[..., :width] if np.ndim(weight) == rows.ndim else np.expand_dims(weight, -1)
            total += (factor * rows[: len(factor), :width]).sum(axis=0) if rows.ndim == 2 else factor * rows[:width]
        target[:width] = total

    def padded(self, count: Any) -> Any:
        """The least width that holds this many values."""
        return -(-count // self.lanes) * self.lanes

    def definition(self) -> Callable[..., Any]:
        from numba import types

        def combine_rows(_: Any, width: Any, target: Any, *terms: Any) -> Any:
            return types.void(types.intp, target, types.StarArgTuple.from_types(terms)), self._write

        return combine_rows

    def _write(self, context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """For each block of lanes: add up the terms in registers, and then store the sum."""
        code = _Code(context, builder, self.lanes)
        terms = [(kind, builder.extract_value(arguments[2], place)) for place, kind in enumerate(signature.args[2])]
        with builder.goto_entry_block():
            total = builder.alloca(code.vector)
        with code.loop(builder.udiv(arguments[0], arguments[0].type(self.lanes))) as block:
            builder.store(code.vector(None), total)
            for weight, rows in zip(terms[::2], terms[1::2], strict=True):
                code.add_term(total, weight, rows, block)
            builder.store(builder.load(total), code.block((signature.args[1], arguments[1]), None, block), 8)
        return context.get_dummy_value()


class _Code:
    """Writes LLVM instructions. An operand is a pair of a numba type and an LLVM value."""

    def __init__(self, context: Any, builder: Any, lanes: int) -> None:
        from llvmlite import ir

        self._context, self._builder, self.vector = context, builder, ir.VectorType(ir.DoubleType(), lanes)
        self._first_lane = ir.VectorType(ir.IntType(32), lanes)(None)

    @contextlib.contextmanager
    def loop(self, count: Any) -> Iterator[Any]:
        """A loop that LLVM must not unroll. It is short, and unrolled it would only take longer to compile."""
        from llvmlite import ir

        builder, module, before = self._builder, self._builder.module, self._builder.block
        test, body, after = (builder.append_basic_block(name) for name in ("test", "body", "after"))
        builder.branch(test)
        builder.position_at_end(test)
        index = builder.phi(count.type)
        index.add_incoming(count.type(0), before)
        builder.cbranch(builder.icmp_signed("<", index, count), body, after)
        builder.position_at_end(body)
        yield index
        index.add_incoming(builder.add(index, count.type(1), flags=["nsw"]), builder.block)
        hint = module.add_metadata([ir.MetaDataString(module, "llvm.loop.unroll.disable")])
        node = ir.values.MDValue(module, [], name=str(len(module.metadata)))
        node.operands = node, hint  # LLVM knows a loop's node by its reference to itself
        builder.branch(test).set_metadata("llvm.loop", node)
        builder.position_at_end(after)

    def add_term(self, total: Any, weight: Any, rows: Any, block: Any) -> None:
        if rows[0].ndim == 1:
            self._add_product(total, weight, rows, None, block)
            return
        with self.loop(self._builder.extract_value(self._array(weight).shape, 0)) as row:
            self._add_product(total, weight, rows, row, block)

    def block(self, array: Any, row: Any, block: Any) -> Any:
        """A pointer to one block of lanes in a row."""
        return self._builder.gep(self._builder.bitcast(self._start(array, row), self.vector.as_pointer()), [block])

    def _add_product(self, total: Any, weight: Any, rows: Any, row: Any, block: Any) -> None:
        builder = self._builder
        if getattr(weight[0], "ndim", 0) == rows[0].ndim:
            factor = builder.load(self.block(weight, row, block), align=8)
        else:
            number = weight[1] if row is None else builder.load(self._start(weight, row))
            factor = builder.insert_element(self.vector(None), number, self._first_lane.type.element(0))
            factor = builder.shuffle_vector(factor, factor, self._first_lane)
        product = builder.fmul(factor, builder.load(self.block(rows, row, block), align=8), flags=("contract", "nsz"))
        builder.store(builder.fadd(builder.load(total), product, flags=("contract", "nsz")), total)

    def _start(self, operand: Any, row: Any) -> Any:
        """A pointer to the start of a row, or with None of the array."""
        array, builder = self._array(operand), self._builder
        if row is None:
            return array.data
        offset = builder.mul(row, builder.extract_value(array.strides, 0))  # in bytes
        return builder.inttoptr(builder.add(builder.ptrtoint(array.data, offset.type), offset), array.data.type)

    def _array(self, operand: Any) -> Any:
        return self._context.make_array(operand[0])(self._context, self._builder, operand[1])


combine = _Combine(LANES)  # for tangents
combine_wide = _Combine(2 * LANES)  # for sums of many rows, which wait less on each addition with more lanes
combine_years = _Combine(8)  # for the shorter rows that run over years
