import os
import shutil
from pathlib import Path

import pytest

from tests.helpers import BASELINE, ROOT, finish, python, start, write

DRAW = """
import logging, sys
logging.basicConfig(level="INFO", stream=sys.stdout)
from roboadvise_cli.support.jit import compile_cached
from roboadvise_cli.engines.streams import trial_key
print([[compile_cached(trial_key.function)(1, 2)]])
"""


@pytest.fixture
def package():
    """A copy in the working folder, which Python imports first."""
    return Path(
        shutil.copytree(
            ROOT / "roboadvise_cli", "roboadvise_cli", ignore=shutil.ignore_patterns("__pycache__")
        )
    )


def test_the_cache_is_used_but_never_stale_or_trusted_when_damaged(package):
    first, second = python(DRAW, NUMBA_CACHE_DIR=""), python(DRAW, NUMBA_CACHE_DIR="")
    assert "Compiling" in first and "Compiling" not in second and first.endswith(second)
    for cached in package.rglob("*.nbc"):
        content = cached.read_bytes()
        cached.write_bytes(content[:512] + bytes(512) + content[1024:])  # inside the machine code
    assert python(DRAW, NUMBA_CACHE_DIR="") == first
    helper = package / "engines/streams.py"  # not the kernel's own code, but that of a helper
    write(helper, helper.read_text(encoding="utf-8").replace("uint64(30)", "uint64(29)"))
    for number in range(5):
        os.utime(write(package / f"__pycache__/kernels-{number:016}/old.nbc", "").parent, (0, 0))
    assert not python(DRAW, NUMBA_CACHE_DIR="").endswith(second)
    assert len(list(package.glob("__pycache__/kernels-*"))) == 3


def test_with_nowhere_to_write_it_runs_uncached(package):
    # Files in the way stop even root, which permissions would not.
    for folder in [package, *(path for path in package.iterdir() if path.is_dir())]:
        write(folder / "__pycache__", "")
    home = str(write("home", "").resolve())
    assert python(DRAW, HOME=home, XDG_CACHE_HOME=home, NUMBA_CACHE_DIR="").endswith("]]\n")
    assert not list(Path().rglob("*.nbc"))


def test_with_compiling_switched_off_there_is_one_plain_message():
    errors = finish(start("run", BASELINE, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}), status=1)
    assert "error: NUMBA_DISABLE_JIT is set" in errors and "Traceback" not in errors


@pytest.mark.parametrize("hook", ["_reduce", "_rebuild"])
def test_without_a_private_hook_of_numbas_it_compiles_and_gives_the_same(hook):
    draw = """
from roboadvise_cli.support.jit import compile_cached
from roboadvise_cli.engines.moments import pooled
print(compile_cached(pooled.function)(1, 2.0, 0.0, 1, 4.0, 0.0))
"""
    draw = f"from numba.core.compiler import CompileResult\ndel CompileResult.{hook}\n{draw}"
    assert python(draw) == "(3.0, 2.0)\n"


def test_code_is_loaded_only_under_its_own_key_and_from_a_short_path():
    add = """
from roboadvise_cli.support.jit import compile_cached
from roboadvise_cli.engines.moments import pooled
print([compile_cached(pooled.function)(1, mean, 0.0, 1, 2 * mean, 0.0) for mean in (2, 0.5)])
"""
    right = "[(3.0, 2.0), (0.75, 0.125)]\n"
    assert python(add, NUMBA_CACHE_DIR="cache") == right
    one, other = Path("cache").rglob("*.nbc")
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert python(add, NUMBA_CACHE_DIR="cache") == right
    assert one.read_bytes() != contents[1] and len(str(one.relative_to("cache"))) < 64
