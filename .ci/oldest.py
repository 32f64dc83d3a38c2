"""Print the lowest declared version of every dependency of the package and its tests, for pip."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = (each for name, each in project["optional-dependencies"].items() if name != "lint")
for requirement in [*project["dependencies"], *(one for each in extras for one in each)]:
    if lowest := re.match(r"(.+)>=([^,]+)", requirement):
        print(f"{lowest[1]}=={lowest[2]}")
