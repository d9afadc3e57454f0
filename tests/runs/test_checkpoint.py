import itertools
import resource
import signal
from pathlib import Path

import pytest

from roboadvise_cli.runs import checkpoint
from tests.helpers import BASELINE, contents, finish, start, start_pausing, wait_until

CHECKPOINT = Path("results/.roboadvise/baseline.checkpoint")
RUN = (
    "run",
    BASELINE,
    "--no-plot",
    "--set",
    "sweep.investor.change=[0, 2%]",
    "--set",
    "simulation.trials=2e5",
)


def assert_same_as_unbroken(cli, arguments):
    cli(*arguments, "--out", "unbroken")
    assert contents("results/baseline", "*.[cy]*") == contents("unbroken/baseline", "*.[cy]*")
    assert not CHECKPOINT.exists()


@pytest.fixture
def interrupted(cli, monkeypatch):
    """Ctrl-C after eight batches, which is inside the second point."""
    add, batches = checkpoint.Checkpoint.add, []

    def add_then_interrupt(self, number, batch):
        add(self, number, batch)
        batches.append(batch.trials)
        if len(batches) == 8:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpoint, "add", add_then_interrupt)
    cli(*RUN, status=130)
    assert not Path("results/baseline").exists()
    return batches


def test_no_batch_is_run_twice(cli, interrupted):
    assert "Resuming" in cli(*RUN).err
    assert sum(interrupted) == 400_000
    assert_same_as_unbroken(cli, RUN)


@pytest.mark.parametrize(
    "damage", [lambda old: old[:-8], lambda old: old[:-9] + b"x" + old[-8:], lambda old: b""]
)
def test_a_damaged_checkpoint_is_not_used(cli, interrupted, damage):
    CHECKPOINT.write_bytes(damage(CHECKPOINT.read_bytes()))
    assert "damaged; starting again" in cli(*RUN).err
    assert_same_as_unbroken(cli, RUN)


def test_changed_settings_start_afresh(cli, interrupted):
    changed = (*RUN, "--set", "investor.kappa=0")
    assert "starting again" in cli(*changed).err
    assert_same_as_unbroken(cli, changed)


def test_changed_code_starts_afresh(cli, interrupted, monkeypatch):
    monkeypatch.setattr("roboadvise_cli.__version__", "99")
    assert "starting again" in cli(*RUN).err


@pytest.mark.parametrize(("sent", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_a_signalled_run_carries_on_to_the_same_bytes(cli, sent, status):
    process = start_pausing(*RUN, "--threads", "1")
    wait_until(CHECKPOINT.exists, process)
    process.send_signal(sent)
    assert "Traceback" not in finish(process, status)
    assert "Resuming" in cli(*RUN).err
    assert_same_as_unbroken(cli, RUN)


def test_after_a_full_disk_the_same_command_carries_on(cli):
    def room_for_a_checkpoint_only():
        resource.setrlimit(resource.RLIMIT_FSIZE, (7000, 7000))

    assert "Traceback" not in finish(start(*RUN, preexec_fn=room_for_a_checkpoint_only), status=1)
    assert not Path("results/baseline").exists()
    assert "Resuming" in cli(*RUN).err
    assert_same_as_unbroken(cli, RUN)


@pytest.mark.slow
def test_a_run_to_a_precision_resumes_to_the_same_bytes(cli, monkeypatch):
    arguments = (
        *RUN,
        "--set",
        "simulation={precision: 0.01%, trials: 1e6, by_investor: true}",
        "--set",
        "models=robo_advisor",
    )
    add, batches = checkpoint.Checkpoint.add, itertools.count()

    def add_then_interrupt(self, number, batch):
        add(self, number, batch)
        if next(batches) == 9:
            raise KeyboardInterrupt

    monkeypatch.setattr(checkpoint.Checkpoint, "add", add_then_interrupt)
    cli(*arguments, status=130)
    assert "Resuming" in cli(*arguments, "--threads", "3").err
    assert_same_as_unbroken(cli, arguments)
