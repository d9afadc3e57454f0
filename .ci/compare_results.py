"""Usage: compare_results.py FRESH COMMITTED. Fails if a number differs or a figure is missing."""

import sys
from pathlib import Path

import pandas as pd

from roboadvise_cli.config.load import PAPER_EXPERIMENTS

fresh, committed = map(Path, sys.argv[1:])
names = {*PAPER_EXPERIMENTS, *(path.parent.name for path in fresh.glob("*/manifest.json"))}
tables = {Path("claims.csv"), *(path.relative_to(fresh) for path in fresh.glob("*.csv"))}
for name in names:
    for root in (fresh, committed):
        if not (figure := root / name / f"{name}.png").is_file():
            sys.exit(f"{figure} is missing")
        tables |= {path.relative_to(root) for path in (root / name).glob("*.csv")}
for table in sorted(tables):
    new, old = (pd.read_csv(root / table) for root in (fresh, committed))
    pd.testing.assert_frame_equal(
        new, old, check_dtype=False, check_exact=False, rtol=0, atol=1e-9, obj=str(table)
    )
print(f"{len(tables)} tables match to 1e-9, and {len(names)} figures are there")
