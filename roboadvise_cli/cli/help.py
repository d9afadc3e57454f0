"""How `--help` is laid out."""

import re
from collections.abc import Callable
from typing import Any

from typer.core import TyperCommand, TyperGroup


def grouped(groups: dict[str, list[Callable[..., None]]]) -> type[TyperGroup]:
    class Grouped(TyperGroup):
        def format_commands(self, ctx: Any, formatter: Any) -> None:
            """Each with the whole first line of its help."""
            for title, commands in groups.items():
                with formatter.section(title):
                    formatter.write_dl(
                        [(one.__name__, (one.__doc__ or "").splitlines()[0]) for one in commands]
                    )

    return Grouped


class PlainCommand(TyperCommand):
    """Arguments as their names alone: some versions of typer add braces, and Python's own types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return [re.sub("[{}]", "", piece) for piece in super().collect_usage_pieces(ctx)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        for title, kind in (("Arguments", "argument"), ("Options", "option")):
            found = (one.get_help_record(ctx) for one in self.get_params(ctx) if one.param_type_name == kind)
            records = [record for record in found if record]
            if kind == "argument":
                records = [(re.sub(r" *<.*>|[{}]", "", name), text) for name, text in records]
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
