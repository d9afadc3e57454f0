"""Identify the version of the code.

Compiled kernels, checkpoints and workers are all matched against it.
"""

import hashlib
from functools import cache
from pathlib import Path

import roboadvise_cli

PACKAGE = Path(__file__).parent.parent


@cache
def source_digest() -> str:
    """Return a hash that changes whenever any source file of the product does."""
    digest = hashlib.sha256()
    for path in sorted(PACKAGE.rglob("*.py")):
        if "__pycache__" not in path.parts[len(PACKAGE.parts) :]:  # where joblib keeps copies of functions
            digest.update(path.read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()[:16]


def code_identity() -> str:
    return f"{roboadvise_cli.__version__}+{source_digest()}"
