import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import BASELINE, ROOT, finish, python, start, write

DRAW = """
import logging, sys
logging.basicConfig(level="INFO", stream=sys.stdout)
from roboadvise_cli.support.jit import compile_cached
from roboadvise_cli.engines.streams import trial_key
print([[compile_cached(trial_key)(1, 2)]])
"""
# Each process stops once it has chosen a file of the cache, for as long as the other may be doing the same.
POOL = """
import pathlib, sys, time
from numba.core.caching import IndexDataCacheFile
from roboadvise_cli.support.jit import compile_cached
from roboadvise_cli.engines.moments import pooled
save = IndexDataCacheFile._save_index
def slowly(*arguments):
    pathlib.Path(f"saving {sys.argv[1]}").touch()
    for _ in range(60):
        time.sleep(0.05 * (len(list(pathlib.Path().glob("saving *"))) < 2))
    save(*arguments)
IndexDataCacheFile._save_index = slowly
mean = eval(sys.argv[1])
print(compile_cached(pooled)(1, mean, 0.0, 1, 2 * mean, 0.0))
"""


@pytest.fixture
def package():
    """A copy in the working folder, which Python imports first."""
    return Path(
        shutil.copytree(
            ROOT / "roboadvise_cli", "roboadvise_cli", ignore=shutil.ignore_patterns("__pycache__")
        )
    )


@pytest.mark.slow
def test_the_cache_is_used_but_never_stale_and_is_made_again_if_cut_short(package):
    first, second = python(DRAW, NUMBA_CACHE_DIR=""), python(DRAW, NUMBA_CACHE_DIR="")
    assert "Compiling" in first and "Compiling" not in second and first.endswith(second)
    for cached in package.rglob("*.nbc"):
        cached.write_bytes(cached.read_bytes()[:512])
    assert python(DRAW, NUMBA_CACHE_DIR="").endswith(second)
    helper = package / "engines/streams.py"
    before = helper.stat()
    write(helper, helper.read_text(encoding="utf-8").replace("uint64(30)", "uint64(29)"))
    os.utime(helper, ns=(before.st_atime_ns, before.st_mtime_ns))  # as if the helper lay in another file
    for number in range(5):
        os.utime(write(package / f"__pycache__/kernels-{number:016}/old.nbc", "").parent, (0, 0))
    assert not python(DRAW, NUMBA_CACHE_DIR="", PYTHONPYCACHEPREFIX="none").endswith(second)
    assert len(list(package.glob("__pycache__/kernels-*"))) == 3


@pytest.mark.slow
def test_two_processes_that_compile_at_once_leave_a_sound_cache():
    def begin(mean):
        environment = os.environ | {"NUMBA_CACHE_DIR": "cache"}
        return subprocess.Popen([sys.executable, "-c", POOL, mean], stdout=subprocess.PIPE, env=environment)

    for _ in range(2):  # the second time, from the cache
        printed = [process.communicate()[0] for process in [begin("2"), begin("0.5")]]
        assert printed == [b"(3.0, 2.0)\n", b"(0.75, 0.125)\n"]
        assert len(list(Path("cache").rglob("*.nbc"))) == 2


def test_code_that_checks_its_indices_is_cached_apart():
    python(DRAW, NUMBA_CACHE_DIR="cache")
    assert "Compiling" in python(DRAW, NUMBA_CACHE_DIR="cache", NUMBA_BOUNDSCHECK="1")


@pytest.mark.parametrize("cache_home", ["a file", "relative"])
def test_with_nowhere_to_write_it_runs_uncached(package, cache_home):
    # Files in the way stop even root, which permissions would not.
    for folder in [package, *(path for path in package.iterdir() if path.is_dir())]:
        write(folder / "__pycache__", "")
    home = str(write("home", "").resolve())
    cache_home = home if cache_home == "a file" else cache_home
    assert python(DRAW, HOME=home, XDG_CACHE_HOME=cache_home, NUMBA_CACHE_DIR="").endswith("]]\n")
    assert not list(Path().rglob("*.nbc"))


def test_with_compiling_switched_off_there_is_one_plain_message():
    errors = finish(start("trace", BASELINE, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}), status=1)
    assert "error: NUMBA_DISABLE_JIT is set" in errors and "Traceback" not in errors and "--" not in errors
