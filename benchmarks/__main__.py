"""Prints the tables of docs/performance.md. Name parts to run only those: `make bench PARTS="loops study"`."""

import os
import sys

# One thread each, set before any BLAS is loaded.
os.environ |= dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")


def main() -> None:
    from benchmarks import advice, fits, forms, large, loops, optima, studies
    from benchmarks.measuring import machine

    parts = {
        "loops": loops.against_loops,
        "optima": optima.against_lmrob,
        "methods": fits.every_method,
        "sizes": loops.by_size,
        "large": large.large_files,
        "csv": large.large_csv,
        "study": studies.million_fits,
        "forms": forms.both_forms,
        "plan": studies.planning,
        "release": studies.against_release,
        "advice": advice.advice_table,
        "bundled": studies.bundled,
    }
    if unknown := set(sys.argv[1:]) - set(parts):
        sys.exit(f"Unknown part {unknown.pop()!r}. Choose from: {', '.join(parts)}.")
    print(machine())
    for name in sys.argv[1:] or parts:
        parts[name]()


if __name__ == "__main__":
    main()
