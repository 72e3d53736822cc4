"""Write examples/plant: 30 SIMULATED fans, with a historian's export and their work orders.

A bearing wears, which its vibration shows, and is overhauled every 360 days. A belt ages, with no
warning, and is run until it breaks.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FIRST_DAY = pd.Timestamp("2022-01-03")
DAYS = 4 * 364
generator = np.random.default_rng(0)
tags, orders, register = [], [], []


def order(fan, day, part, work):
    stamp = FIRST_DAY + pd.Timedelta(days=day, hours=int(generator.integers(9, 17)))
    orders.append((stamp, fan, part, work))


def read(fan, day, tag, value):
    good = generator.random() > 0.005
    stamp = FIRST_DAY + pd.Timedelta(days=day, hours=6)
    tags.append((stamp, fan, tag, round(value, 1) if good else 0, "Good" if good else "Bad"))


def run(fan):
    wear, pace, bearing_age = 0.0, generator.lognormal(0, 0.3), 0
    belt_left = 420 * generator.weibull(3)
    for day in range(DAYS):
        if day % 7 == 0:
            read(fan, day, "vibration", 2 + 4 * wear**2 + generator.normal(0, 0.2))
        if day % 28 == 0:
            read(fan, day, "temperature", 55 - 8 * np.cos(day / 58) + generator.normal(0, 2))
        wear += generator.gamma(0.3, 0.0085 * pace)
        bearing_age += 1
        belt_left -= 1
        broke = generator.random() < 0.07 * wear**12 + 0.00003
        if day < DAYS - 7 and (broke or bearing_age >= 360):
            order(fan, day, "bearing", "breakdown" if broke else "overhaul")
            wear, pace, bearing_age = 0.0, generator.lognormal(0, 0.3), 0
        if day < DAYS - 7 and belt_left <= 0:
            order(fan, day, "belt", "breakdown")
            belt_left = 420 * generator.weibull(3)
        if day < DAYS - 7 and generator.random() < 0.001:
            order(fan, day, "bearing", "inspection")


for number in range(1, 31):
    register.append((f"F{number:02}", FIRST_DAY.date()))
    run(f"F{number:02}")

folder = Path(__file__).parents[1] / "examples/plant"
folder.mkdir(exist_ok=True)
for name, rows, columns in (
    ("historian", sorted(tags), ["timestamp", "fan", "tag", "value", "quality"]),
    ("work_orders", sorted(orders), ["date", "fan", "component", "work"]),
    ("fans", register, ["fan", "installed"]),
):
    table = pd.DataFrame(rows, columns=columns)
    table.to_csv(folder / f"{name}.csv", index=False, date_format="%Y-%m-%d %H:%M")
