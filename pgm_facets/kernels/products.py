"""The two matrix products that carry nearly all the arithmetic of EM.

The large operands are `[state, row]` or `[feature, row]` arrays, of which a product reads or writes
a *band*: some consecutive states or features. The small matrix lies in a flat array, with any
strides. Both products work on a few states or features at a time, so that their running sums stay
in the processor's registers.
"""

import numpy as np
from numpy.typing import NDArray

from .compiler import inner_loop, subroutine
from .lanes import ROW_LANES, fill, load, store, total

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
#: Consecutive indices on an array's first axis, such as a latent's states: the first, and how many.
Band = tuple[int, int]
#: Where entry (a, b) of a matrix lies in a flat array: the offset, a's stride and b's stride.
Strides = tuple[int, int, int]


@subroutine
def aligned_matrix(height: int, length: int) -> Floats:
    """An uninitialised `[height, length]` array whose address is a multiple of 64 bytes."""
    raw = np.empty(height * length + 8)
    skip = (-np.int64(raw.ctypes.data) % 64) // 8
    return raw[skip : skip + height * length].reshape((height, length))


@inner_loop
def fill_band(out: Floats, band: Band, value: float, n_rows: int) -> None:
    """Set every cell of the band to `value`."""
    for a in range(band[0], band[0] + band[1]):
        for i in range(0, n_rows, ROW_LANES):
            store(out, a, i, fill(value))


@inner_loop
def copy_band(
    out: Floats, first: int, start: int, source: Floats, band: Band, offset: int, n_rows: int
) -> None:
    """out[first + a, start + row] = source[band[0] + a, offset + row], for each a of the band."""
    for a in range(band[1]):
        for i in range(0, n_rows, ROW_LANES):
            store(out, first + a, start + i, load(source, band[0] + a, offset + i))


@inner_loop
def combine(
    out: Floats,
    outs: Band,
    matrix: Floats,
    at: Strides,
    source: Floats,
    ins: Band,
    n_rows: int,
    adds: bool,
) -> None:
    """out[a, row] = sum over b of matrix(a, b) * source[b, row]; or += if it `adds`."""
    first, n_out = outs
    offset, step, inner_step = np.uint64(at[0]), np.uint64(at[1]), np.uint64(at[2])
    for i in range(0, n_rows, ROW_LANES):
        a = 0
        while a < n_out:
            # Four values of a at a time, or two. If one is lacking, the last is computed twice.
            a1, a2, a3 = min(a + 1, n_out - 1), a + 2, min(a + 3, n_out - 1)
            at0, at1 = offset + np.uint64(a) * step, offset + np.uint64(a1) * step
            sum0 = sum1 = sum2 = sum3 = fill(0.0)
            if adds:
                sum0, sum1 = load(out, first + a, i), load(out, first + a1, i)
            if a2 < n_out:
                at2, at3 = offset + np.uint64(a2) * step, offset + np.uint64(a3) * step
                if adds:
                    sum2, sum3 = load(out, first + a2, i), load(out, first + a3, i)
                for b in range(ins[1]):
                    x, shift = load(source, ins[0] + b, i), np.uint64(b) * inner_step
                    sum0 += matrix[at0 + shift] * x
                    sum1 += matrix[at1 + shift] * x
                    sum2 += matrix[at2 + shift] * x
                    sum3 += matrix[at3 + shift] * x
                store(out, first + a2, i, sum2)
                store(out, first + a3, i, sum3)
            else:
                for b in range(ins[1]):
                    x, shift = load(source, ins[0] + b, i), np.uint64(b) * inner_step
                    sum0 += matrix[at0 + shift] * x
                    sum1 += matrix[at1 + shift] * x
            store(out, first + a, i, sum0)
            store(out, first + a1, i, sum1)
            a += 4


@inner_loop
def add_inner_products(
    matrix: Floats, at: Strides, left: Floats, lefts: Band, right: Floats, rights: Band, n_rows: int
) -> None:
    """matrix(a, b) += sum over rows of left[a, row] * right[b, row]."""
    offset, step, inner_step = at
    last_a, last_b = lefts[0] + lefts[1] - 1, rights[0] + rights[1] - 1
    for b in range(rights[0], last_b + 1, 3):
        b1, b2 = min(b + 1, last_b), min(b + 2, last_b)
        for a in range(lefts[0], last_a + 1, 2):
            a1 = min(a + 1, last_a)
            s00 = s01 = s02 = s10 = s11 = s12 = fill(0.0)
            for i in range(0, n_rows, ROW_LANES):
                x0, x1 = load(left, a, i), load(left, a1, i)
                y0, y1, y2 = load(right, b, i), load(right, b1, i), load(right, b2, i)
                s00, s01, s02 = s00 + x0 * y0, s01 + x0 * y1, s02 + x0 * y2
                s10, s11, s12 = s10 + x1 * y0, s11 + x1 * y1, s12 + x1 * y2
            corner = offset + (a - lefts[0]) * step + (b - rights[0]) * inner_step
            sums = (total(s00), total(s01), total(s02), total(s10), total(s11), total(s12))
            for da in range(a1 - a + 1):
                for db in range(b2 - b + 1):
                    matrix[np.uint64(corner + da * step + db * inner_step)] += sums[3 * da + db]
