"""`make bench`. docs/explanation/performance.md has the current figures."""

import platform

from benchmarks.commands import measure_commands

print(f"{platform.machine()}, Python {platform.python_version()}")
# First, while this process is small: a child's peak memory starts from its parent's.
measure_commands()

from benchmarks import engine, release  # noqa: E402

engine.measure_kernel()
engine.measure_advisors()
engine.measure_hidden_state()
engine.measure_estimator()
engine.measure_plain_python()
engine.measure_sweeps()
release.measure_against_release()
engine.measure_parts()
engine.measure_growth()
engine.measure_frontier()
