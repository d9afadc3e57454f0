"""Print each dependency for users pinned at its lower bound, as constraints for pip."""

import tomllib
from pathlib import Path

project = tomllib.loads(Path("pyproject.toml").read_text(encoding="utf-8"))["project"]
extras = project["optional-dependencies"]
for requirement in project["dependencies"] + extras["calibrate"] + extras["cluster"] + extras["rl"]:
    name, version = requirement.split(">=")
    print(f"{name}=={version}")
