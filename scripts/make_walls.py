"""Write examples/walls.csv: SIMULATED surveys of the wall thickness of pipes."""

from pathlib import Path

import numpy as np
import pandas as pd

draw = np.random.default_rng(0)
rows = []
for number in range(1, 25):
    installed = pd.Timestamp("2008-01-01") + pd.Timedelta(days=int(draw.integers(2500)))
    wall, loss = draw.normal(9.5, 0.15), draw.lognormal(np.log(0.17), 0.3)
    for year in range(2018, 2026):
        date = pd.Timestamp(f"{year}-05-01") + pd.Timedelta(days=int(draw.integers(20)))
        years = (date - installed).days / 365.25
        thickness = round(wall - loss * years + draw.normal(0, 0.06), 2)
        rows.append((f"L-{number:02}", installed.date(), date.date(), thickness))
table = pd.DataFrame(rows, columns=["pipe", "installed", "date", "wall_mm"])
table.to_csv(Path(__file__).parents[1] / "examples/walls.csv", index=False)
