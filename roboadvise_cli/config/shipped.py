"""The configs that come with the product."""

from pathlib import Path

PAPER_EXPERIMENTS = ("learning_speed", "sample_complexity", "mistakes", "opportunity_cost", "resolution")


def shipped_config(name: str) -> Path:
    # A wheel carries configs/ inside the package; a checkout has it alongside.
    package = Path(__file__).parent.parent
    folder = package / "configs" if (package / "configs").is_dir() else package.parent / "configs"
    return folder / f"{name}.yaml"
