"""Train a network on the simulated fleet, check it on held-out pumps, and save it."""

import survnet

# For your own data: survnet.read_fleet("readings.csv", time="hours", event="failed", unit="pump")
fleet = survnet.datasets.simulate_fleet(units=600, seed=0)
train, test = fleet.split(test_size=0.3, seed=0)

with survnet.show_progress():
    network = survnet.CoxNet(hidden=(16,), seed=0).fit(train)
linear = survnet.WeibullPH().fit(train)

for model in (linear, network):
    print(f"{model.kind}: held-out log partial likelihood {model.partial_log_likelihood(test):.1f}")
network.save("pumps.survnet")
