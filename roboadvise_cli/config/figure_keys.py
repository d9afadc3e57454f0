"""The swept keys that a figure's settings ask for."""

from roboadvise_cli.config.schema import Figure
from roboadvise_cli.support.errors import SettingError, listed, quoted


def chosen_keys(figure: Figure, swept: list[str]) -> dict[str, str]:
    """By role: x, y and panels. A key may be given by its last parts, such as `kappa`."""
    chosen: dict[str, str] = {}
    for role, wanted in figure.model_dump(include={"x", "y", "panels"}, exclude_none=True).items():
        matches = [key for key in swept if key == wanted] or [
            key for key in swept if key.endswith(f".{wanted}")
        ]
        if len(matches) != 1:
            raise SettingError(
                ("figure", role),
                f"{quoted(wanted)} must be one of the swept keys: {listed(swept) or 'there are none'}",
            )
        if matches[0] in chosen.values():
            raise SettingError(("figure", role), f"{matches[0]} already has another place in the figure")
        chosen[role] = matches[0]
    if figure.kind == "heatmap" and len(swept) < 2:
        raise SettingError("figure.kind", "a heatmap needs a sweep over two keys")
    return chosen
