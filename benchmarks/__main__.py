"""`make bench`. docs/performance.md has the current figures."""

import platform

from benchmarks.commands import measure_commands

print(f"{platform.machine()}, Python {platform.python_version()}")
# First, while this process is small: a child's peak memory starts from its parent's.
measure_commands()

from benchmarks.engine import count_vector_instructions, measure_growth, measure_kernel  # noqa: E402

measure_kernel()
measure_growth()
count_vector_instructions()
