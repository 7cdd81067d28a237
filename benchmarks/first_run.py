"""Time `pgm-facets find` as a new user meets it, with no kernel compiled, for two commits."""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from benchmarks.commits import export
from benchmarks.machine import describe_machine
from benchmarks.measure import Cost, timed
from benchmarks.planted import plant
from benchmarks.tables import Table


def first_and_second(package: Path, data: Path) -> tuple[Cost, Cost]:
    """The whole command's cost with an empty cache of kernels, and then with the full one."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "pgm_facets", "find", str(data), "--overwrite"]
        environment = os.environ | {"PYTHONPATH": str(package), "NUMBA_CACHE_DIR": folder}

        def run() -> None:
            subprocess.run(command, cwd=folder, env=environment, capture_output=True, check=True)

        return timed(run)[1], timed(run)[1]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.first_run", description=__doc__)
    parser.add_argument("commits", nargs=2, metavar="COMMIT", help="the old one, and the new one")
    parser.add_argument("--data", type=Path, help="default: 1,000 planted rows of 12 mixed columns")
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args(arguments)
    print(describe_machine(), flush=True)
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        data = options.data.resolve() if options.data else scratch / "planted.csv"
        if not options.data:
            plant(1000, 12, 3).data.to_csv(data, index=False)
        packages = [export(commit, scratch) for commit in options.commits]
        subprocess.run([sys.executable, "-m", "compileall", "-q", *packages], check=True)  # as pip
        # The commits take turns, so that both meet the same load.
        turns = [
            [first_and_second(each, data) for each in packages] for _ in range(options.repeats)
        ]
    rows = [
        {
            "commit": commit,
            "first run, wall s": f"{median(turn[side][0].wall for turn in turns):.1f}",
            "CPU s": f"{median(turn[side][0].cpu for turn in turns):.1f}",
            "share of the old wall time": (
                f"{median(turn[side][0].wall / turn[0][0].wall for turn in turns):.2f}"
            ),
            "second run, wall s": f"{median(turn[side][1].wall for turn in turns):.1f}",
        }
        for side, commit in enumerate(options.commits)
    ]
    print(f"\n{Table(f'A first `find` of {data.name}', rows, f'Medians of {options.repeats}.')}")


if __name__ == "__main__":
    main()
