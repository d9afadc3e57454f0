"""This module finds the lanes that a bit mask marks."""

from typing import Any

from roboadvise_cli.support.jit import instruction


@instruction
def lowest_bit(bits: Any) -> Any:
    """Return the place of the lowest bit that is set. There must be one."""
    return (int(bits) & -int(bits)).bit_length() - 1
