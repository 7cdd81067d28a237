"""Whether the inner loops use vector instructions, and how close they come to one core's peak."""

import re
from collections.abc import Callable, Iterator
from tempfile import TemporaryDirectory

import numba
import numpy as np

from benchmarks.measure import isolated, timed
from benchmarks.ours import warm_up, warmed
from benchmarks.selection import Selection
from benchmarks.suites.kernels import N_COLUMNS, N_ROWS, N_STATES, full_iteration_seconds
from benchmarks.tables import Row, Table

# x86 arithmetic on doubles: "pd" is packed and "sd" scalar.
ARITHMETIC = re.compile(r"^\s*v?(?:fn?m(?:add|sub)\d*|add|sub|mul|div)(pd|sd)\s(.*)$", re.MULTILINE)
CHAINS, LAPS = 6, 20_000_000


def run(selection: Selection) -> Iterator[Table]:
    if not selection.pick(["planted"]):
        return
    with TemporaryDirectory() as folder:  # code loaded from the cache cannot be inspected
        rows = isolated(count_instructions, environment={"NUMBA_CACHE_DIR": folder})
    yield Table(
        "Vector instructions",
        rows,
        "Arithmetic instructions on doubles in the generated x86 code, callees included.",
    )
    yield Table(
        "Share of one core's peak",
        warmed(shares_of_peak),
        "The peak is measured: independent multiply-adds on registers. For the whole iteration "
        "only its two matrix products count as arithmetic, and all of it as time.",
    )


def count_instructions() -> list[Row]:
    from pgm_facets.kernels import leaves, products, propagation, sweep

    warm_up()
    rows: list[Row] = []
    for name, function in {
        "features": leaves.expand_features,
        "log-densities": products.combine,
        "expected counts": products.add_inner_products,
        "messages, with exp and log": propagation._collect,
        "inverse covariances": sweep.negate_inverse,
    }.items():
        found = ARITHMETIC.findall(function.compiled.inspect_asm(function.compiled.signatures[0]))
        packed = [operands for kind, operands in found if kind == "pd"]
        rows.append(
            {
                "loop": name,
                "vector": len(packed),
                "of which 512-bit": sum("zmm" in operands for operands in packed),
                "scalar": len(found) - len(packed),
            }
        )
    return rows


def shares_of_peak() -> list[Row]:
    from pgm_facets.kernels.lanes import ROW_LANES, fill, total
    from pgm_facets.kernels.products import add_inner_products, aligned_matrix, combine

    n_features, n_states, n_rows, repeats = (N_COLUMNS + 1) * (N_COLUMNS + 2) // 2, 8, 256, 20_000

    @numba.njit
    def multiply_adds(x: float) -> float:
        a, b, c, d, e, f = fill(1.0), fill(2.0), fill(3.0), fill(4.0), fill(5.0), fill(6.0)
        for _ in range(LAPS):
            a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
        return total(a + b + c + d + e + f)

    @numba.njit
    def both_products(x: float) -> float:
        features, states = (
            aligned_matrix(n_features, n_rows + 8),
            aligned_matrix(n_states, n_rows + 8),
        )
        features[:], states[:] = x, x
        weights, sums = np.full(n_features * n_states, x), np.zeros(n_features * n_states)
        at, outs, ins = (0, 1, n_states), (0, n_states), (0, n_features)
        for _ in range(repeats):
            combine(states, outs, weights, at, features, ins, n_rows, True)
            add_inner_products(sums, at, states, outs, features, ins, n_rows)
        return sums[0]

    def seconds(function: Callable[[float], float]) -> float:
        return min(timed(function, 0.5)[1].cpu for _ in range(5))

    rates = {
        "peak": 2 * CHAINS * LAPS * ROW_LANES / seconds(multiply_adds),
        f"the two matrix products, {n_states} states": (
            4 * n_features * n_states * n_rows * repeats / seconds(both_products)
        ),
        f"a whole EM iteration, {N_ROWS:,} x {N_COLUMNS}, full": (
            4 * n_features * N_STATES * N_ROWS / full_iteration_seconds()
        ),
    }
    return [
        {"loop": name, "GFLOP/s": rate / 1e9, "share": f"{rate / rates['peak']:.0%}"}
        for name, rate in rates.items()
    ]
