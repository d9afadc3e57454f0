"""Saying where a user's advisor went wrong."""

import math
import sys
import traceback
from collections.abc import Callable
from pathlib import Path
from types import FrameType, FunctionType
from typing import Any


def raised(error: BaseException, function: FunctionType) -> tuple[str, str]:
    """The cause, and the last line of the user's files that it passed through."""
    frames, folder = traceback.extract_tb(error.__traceback__), Path(function.__code__.co_filename).parent
    hers = [frame for frame in frames if Path(frame.filename).parent == folder] or frames
    return f"{type(error).__name__}: {error}", f"{Path(hers[-1].filename).name}, line {hers[-1].lineno}"


def is_decision(result: Any) -> bool:
    try:
        return math.isfinite(result)
    except TypeError:
        return False


def returned(result: Any, function: FunctionType, line: int | None = None) -> tuple[str, str]:
    code = function.__code__
    place = f"{Path(code.co_filename).name}, line {line or code.co_firstlineno}"
    return f"it returned {result!r}, and must return ASK or a number that is finite", place


def diagnosis(error: Exception, call_again: Callable[[], Any], function: FunctionType) -> tuple[str, str]:
    """What went wrong in compiled code. That keeps no lines, so the call is made again in Python."""
    returned_at: list[int] = []

    def watch(frame: FrameType, event: str, value: Any) -> None:
        if event == "return" and frame.f_code.co_name == function.__code__.co_name:
            returned_at[:] = [frame.f_lineno]

    usual = sys.getprofile()
    try:
        sys.setprofile(watch)
        result = call_again()
    except Exception as again:
        return raised(again, function)
    finally:
        sys.setprofile(usual)
    if is_decision(result):
        return f"{type(error).__name__}: {error}", Path(function.__code__.co_filename).name
    return returned(result, function, returned_at[0])
