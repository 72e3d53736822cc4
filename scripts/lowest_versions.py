"""Print each dependency at the lowest version that pyproject.toml allows, torch aside."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    name, version = re.match(r"([\w-]+)>=([\d.]+)", requirement).groups()
    print("torch==2.13.0" if name == "torch" else f"{name}=={version}")
