import gc
import math
import os
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from roboadvise_cli.cli.main import execute
from roboadvise_cli.support import progress as output
from roboadvise_cli.support.doubts import accepting

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
gc.set_threshold(200_000)  # as the command does; compiling makes a great many objects

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


class Outcome(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(autouse=True)
def however_busy_the_machine(monkeypatch):
    monkeypatch.setattr(output, "QUIET_SECONDS", math.inf)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and checks its exit status."""

    def invoke(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(execute([str(argument) for argument in arguments]), *capsys.readouterr())
        assert outcome.status == status, outcome.err
        return outcome

    return invoke


@pytest.fixture(autouse=True)
def accepted_checks(request):
    with accepting([check for mark in request.node.iter_markers("accepting") for check in mark.args]):
        yield
