"""Rank simulated pumps by risk with the model that train.py saved. Imports no torch."""

import survnet

model = survnet.load("pumps.survnet")
fleet = survnet.datasets.simulate_fleet(units=50, seed=1)
running = fleet.select(fleet.units[~fleet.event[fleet.last]])

forecast = model.forecast(running, horizon=500)
print(forecast.nlargest(10, "failure_probability").to_string(index=False))
