"""Playing a user's function: compiled where numba can, and else in plain Python."""

import math
import random
import re
import sys
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType, FunctionType
from typing import Any

import numpy as np

from roboadvise_cli import ASK
from roboadvise_cli.advisors.description import INDEX
from roboadvise_cli.advisors.own.code import Copy
from roboadvise_cli.advisors.own.public_model import PublicModel
from roboadvise_cli.support.arrays import Floats, Ints
from roboadvise_cli.support.host import GLOBAL_STATE, held_warnings
from roboadvise_cli.support.jit import whole

ANSWER = np.dtype([("state", "i8"), ("period", "i8"), ("theta", "f8")])
Loop = Callable[[PublicModel, tuple[Any, ...], Any, Ints, Ints, Ints, Floats, Ints, Ints], None]


def loop_of(decide: Any, draws: bool) -> Loop:
    """Plays (periods, trials) of states and answers into `decisions`. `place` says where it has got to.

    As many trials go side by side as `history` has rows, which must be one if the advisor `draws`.
    """

    def loop(
        model: PublicModel,
        options: tuple[Any, ...],
        history: Any,
        states: Ints,
        answers: Ints,
        seeds: Ints,
        decisions: Floats,
        counts: Ints,
        place: Ints,
    ) -> None:
        (periods, trials), width = states.shape, len(history)
        for first in range(0, trials, width):
            if draws:
                np.random.seed(whole(seeds[first]))
                random.seed(int(seeds[first]) + 1)
            for period in range(periods):
                for lane in range(min(width, trials - first)):
                    trial = np.uint64(first + lane)
                    state, count = whole(states[period, trial]), counts[trial]
                    place[0], place[1] = first + lane, period
                    decision = float(decide(state, period, history[lane, :count], model, *options))
                    decisions[period, trial] = decision
                    if decision == ASK:
                        answer = history[lane, count]
                        answer.state, answer.period = state, period
                        answer.theta = model.reading[state, answers[period, trial]]
                        counts[trial] += 1
                    elif not math.isfinite(decision):
                        raise ValueError("it must return ASK or a finite θ")

    return loop


def compile_for(function: FunctionType, model: PublicModel, options: tuple[Any, ...]) -> Loop | str:
    """The compiled loop, or as text why there is none."""
    nothing, none = np.empty((1, 0), INDEX), np.zeros(0, np.int64)
    arrays = (
        np.zeros((1, 1), ANSWER),
        nothing,
        nothing,
        np.empty(0, np.uint32),
        np.empty((1, 0)),
        none,
        none,
    )
    loop: Loop = _compiled_loop(function)
    try:
        with held_warnings():
            loop(model, options, *arrays)
    except Exception as error:  # it plays no trial, so this is numba's, which has many kinds
        return _why_not_compiled(error)
    return loop


def _compiled_loop(function: FunctionType) -> Any:
    """Never cached on disk, since we cannot tell when a library that it calls has changed."""
    from roboadvise_cli.support.compiler import numba

    def checked(one: FunctionType) -> Any:
        # numba takes no arguments that are by name only.
        code = one.__code__
        one.__code__ = code.replace(
            co_argcount=code.co_argcount + code.co_kwonlyargcount, co_kwonlyargcount=0
        )
        return numba.njit(boundscheck=True, forceinline=True, _nrt=True)(one)

    copy = Copy(function, checked)
    # Only the advisor may make arrays. In the loop, counting references would take most of the time.
    return numba.njit(nogil=True, _nrt=False)(loop_of(copy.function, "random" in copy.names))


@contextmanager
def borrowed_random_state() -> Iterator[None]:
    """Plain Python draws from generators that the whole process shares."""
    with GLOBAL_STATE:
        usual = random.getstate(), np.random.get_state()
        try:
            yield
        finally:
            random.setstate(usual[0])
            np.random.set_state(usual[1])


def _why_not_compiled(error: Exception) -> str:
    """numba's report runs to pages; its first line that names a cause, and its first place, say the most."""
    text = re.sub(r"\x1b\[[0-9;]*m", "", str(error))
    lines = [
        line.strip()
        for line in text.splitlines()
        if line.strip() and not line.startswith(("Failed in", "- Resol"))
    ]
    cause = (lines or [type(error).__name__])[0]
    if cause.startswith("No implementation") and (called := re.search(r">>> (.*)", text)):
        cause = f"it has no {called[1]}"
    place = re.search(r'File "([^"]+)", line (\d+)', text)
    if place is None or Path(place[1]).name == Path(__file__).name:
        return cause[:200]
    return f"{cause[:200]}; {Path(place[1]).name}, line {place[2]}"


def diagnosis(error: Exception, call_again: Callable[[], Any], function: FunctionType) -> tuple[str, str]:
    """What went wrong, and on which line.

    Compiled code keeps no lines, so the call is made again in Python.
    """
    returned_at: list[int] = []

    def watch(frame: FrameType, event: str, value: Any) -> None:
        if event == "return" and frame.f_code.co_name == function.__code__.co_name:
            returned_at[:] = [frame.f_lineno]

    usual, file = sys.getprofile(), Path(function.__code__.co_filename)
    try:
        sys.setprofile(watch)
        result = call_again()
    except Exception as again:
        frames = traceback.extract_tb(again.__traceback__)
        hers = [frame for frame in frames if Path(frame.filename).parent == file.parent] or frames
        return f"{type(again).__name__}: {again}", f"{Path(hers[-1].filename).name}, line {hers[-1].lineno}"
    finally:
        sys.setprofile(usual)
    if isinstance(result, int | float | np.number) and math.isfinite(result):
        return f"{type(error).__name__}: {error}", file.name
    return (
        f"it returned {result!r}, and must return ASK or a number that is finite",
        f"{file.name}, line {returned_at[0]}",
    )
