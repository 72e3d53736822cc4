"""Write the tutorial's two SIMULATED files: a sensor export and a work-order log."""

from pathlib import Path

import numpy as np
import pandas as pd

generator, readings, orders = np.random.default_rng(0), [], []
first = pd.Timestamp("2022-01-03")
for pump in (f"P{number:02}" for number in range(1, 41)):
    wear, duty = 0.0, generator.uniform(45, 80)
    for week in range(156):
        day, load = first + pd.Timedelta(weeks=week), duty + generator.normal(0, 6)
        vibration = 2 + 4 * wear**2 + generator.normal(0, 0.25)
        readings.append((pump, day.date(), round(load), round(vibration, 2)))
        wear += generator.gamma(2, 0.011) * (load / 60) ** 2
        done = day + pd.Timedelta(days=int(generator.integers(1, 7)))
        if week < 155 and generator.random() < min(0.5 * wear**12 + 0.0005, 1):
            orders.append((pump, done.date(), "breakdown"))
            wear = 0.0
        elif week < 155 and generator.random() < 0.012:
            kind = generator.choice(["inspection", "overhaul"], p=[0.7, 0.3])
            orders.append((pump, done.date(), kind))
            wear *= kind == "inspection"

folder = Path(__file__).parents[1] / "examples"
pd.DataFrame(readings, columns=["pump", "date", "load", "vibration"]).to_csv(
    folder / "readings.csv", index=False
)
pd.DataFrame(orders, columns=["pump", "date", "work"]).to_csv(
    folder / "work_orders.csv", index=False
)
