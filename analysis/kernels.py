"""The Numba kernels that all resampling shares; `draws` explains their random streams."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir  # type: ignore[import-untyped]
from numba.extending import intrinsic
from numpy.typing import NDArray

from analysis.draws import LANES, Floats

Function = TypeVar("Function", bound=Callable[..., Any])

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_HALF = np.uint64(32)
_LOW = np.uint64(0xFFFFFFFF)


def kernel(function: Function) -> Function:
    """Compile on first use, and keep the code on disk if there is anywhere to write."""
    try:
        return cast(Function, numba.njit(function, nogil=True, cache=True))
    except RuntimeError:
        return cast(Function, numba.njit(function, nogil=True))


@kernel
def random_word(key: np.uint64, counter: int) -> np.uint64:
    """Word number `counter` of the SplitMix64 stream `key`."""
    word = key + (np.uint64(counter) + np.uint64(1)) * _GOLDEN
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


def _write_add_rows(
    typing: Any, total: Any, column: Any, rows: Any, picks: Any, weights: Any
) -> Any:
    """total[column:][:LANES] = the sum of rows[picks, column:][:LANES], each times its weight.

    `weights` may be None. Written as one LLVM vector, the running sum stays in registers on any
    processor; Numba's own loops store it after every row, at a quarter of the speed.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def array(position: int) -> Any:
            return context.make_array(signature.args[position])(context, builder, values[position])

        cgutils: Any = numba.core.cgutils
        vector = ir.VectorType(ir.FloatType(), LANES)

        def lanes_at(data: Any, offset: Any) -> Any:
            return builder.bitcast(builder.gep(data, [offset]), vector.as_pointer())

        source, chosen = array(2), array(3)
        width = builder.extract_value(source.shape, 1)
        running = cgutils.alloca_once_value(builder, ir.Constant(vector, None))
        with cgutils.for_range(builder, chosen.nitems) as loop:
            pick = builder.zext(builder.load(builder.gep(chosen.data, [loop.index])), width.type)
            offset = builder.add(builder.mul(pick, width), values[1])
            row = builder.load(lanes_at(source.data, offset), align=4)
            if signature.args[4] != numba.none:
                weight = builder.load(builder.gep(array(4).data, [loop.index]))
                zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
                single = builder.insert_element(row, weight, ir.IntType(32)(0))
                row = builder.fmul(row, builder.shuffle_vector(single, single, zeros))
            builder.store(builder.fadd(builder.load(running), row), running)
        builder.store(builder.load(running), lanes_at(array(0).data, values[1]), align=4)

    return numba.void(total, column, rows, picks, weights), generate


_add_rows: Any = intrinsic(_write_add_rows)


@kernel
def resampled_sums(rows: Floats, size: int, key: np.uint64, first: int, sums: Floats) -> None:
    """Fill each row of `sums` with the sum of `size` rows drawn with replacement."""
    count = np.uint64(len(rows))
    pairs = (size + 1) // 2
    picks = np.empty(2 * pairs, np.uint32)
    for draw in range(len(sums)):
        stream = random_word(key, first + draw)
        for pair in range(pairs):
            word = random_word(stream, pair)
            picks[2 * pair] = ((word & _LOW) * count) >> _HALF
            picks[2 * pair + 1] = ((word >> _HALF) * count) >> _HALF
        for column in range(0, rows.shape[1], LANES):
            _add_rows(sums[draw], column, rows, picks[:size], None)


@kernel
def shuffled_sums(rows: Floats, size: int, key: np.uint64, first: int, sums: Floats) -> None:
    """Fill each row of `sums` with the sum of `size` rows drawn without replacement."""
    count = len(rows)
    order = np.empty(count, np.uint32)
    for draw in range(len(sums)):
        stream = random_word(key, first + draw)
        for place in range(count):
            order[place] = place
        for place in range(size):
            word = random_word(stream, place) >> _HALF
            other = place + np.int64((word * np.uint64(count - place)) >> _HALF)
            order[place], order[other] = order[other], order[place]
        for column in range(0, rows.shape[1], LANES):
            _add_rows(sums[draw], column, rows, order[:size], None)


@kernel
def peak_to_peak(
    weights: Floats, basis: Floats, places: tuple[int, int, int, int], heights: Floats
) -> None:
    """Fill `heights` with the peak minus the trough of each wave `weights[i] @ basis`.

    `places` is (peak_stop, delay, trough_start, trough_stop). The peak is the highest value
    before peak_stop. The trough is the lowest in [trough_start, trough_stop) that lies `delay` or
    more after the peak, and counts as zero where trough_stop is zero.
    """
    peak_stop, delay, trough_start, trough_stop = places
    wave = np.empty(basis.shape[1], np.float32)
    every = np.empty(len(basis), np.uint32)
    for row in range(len(basis)):
        every[row] = row
    for draw in range(len(weights)):
        for column in range(0, basis.shape[1], LANES):
            _add_rows(wave, column, basis, every, weights[draw])
        top, peak = 0, wave[0]
        for place in range(peak_stop):
            if wave[place] > peak:
                top, peak = place, wave[place]
        trough = wave[trough_stop - 1] if trough_stop else np.float32(0)
        for place in range(max(top + delay, trough_start), trough_stop):
            if wave[place] < trough:
                trough = wave[place]
        heights[draw] = peak - trough


@kernel
def shuffle_labels(
    values: NDArray[np.float64],
    order: NDArray[np.intp],
    places: NDArray[np.intp],
    ends: NDArray[np.intp],
    labels: NDArray[np.intp],
    key: np.uint64,
    sums: NDArray[np.float64],
) -> None:
    """Fisher–Yates steps on the labelled places only, each draw going on from the last order."""
    for draw in range(len(sums)):
        stream = random_word(key, draw)
        for step in range(len(places)):
            place = places[step]
            if draw:
                word = random_word(stream, step) >> np.uint64(32)
                other = place + np.int64((word * np.uint64(ends[step] - place)) >> np.uint64(32))
                order[place], order[other] = order[other], order[place]
            for column in range(values.shape[1]):
                sums[draw, labels[step], column] += values[order[place], column]
