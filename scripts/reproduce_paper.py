"""Run the experiments of Jia and Cai's paper again, and write their tables and figures."""

import argparse
import os
from pathlib import Path


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("outputs/paper"), metavar="DIR")
    parser.add_argument("--seed", type=int, default=0, help="of the random problems (default 0)")
    arguments = parser.parse_args()
    if arguments.seed < 0:
        parser.error(f"--seed is {arguments.seed}. Give 0 or more.")
    try:
        arguments.out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        parser.error(f"cannot make the folder {arguments.out}: {error.strerror}")

    # One thread makes times comparable and sums repeatable. NumPy reads these when it is imported.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"):
        os.environ[name] = "1"
    from paper.report import write_all

    write_all(arguments.out, arguments.seed)
    print(f"Tables and figures are in {arguments.out}")


if __name__ == "__main__":
    main()
