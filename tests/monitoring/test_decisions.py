import itertools
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from survnet import SurvnetError
from survnet.maintenance import InfluenceDiagram
from survnet.monitoring import InspectionNetwork
from survnet.monitoring.influence import ACTIONS

NETWORK = InspectionNetwork(
    low=3.5,
    high=5.6,
    states=3,
    initial_shape=10.244,
    initial_scale=4.455,
    set_point=4,
    upper=5,
    drift=0.25,
    drift_sd=0.2,
    drift_levels=2,
    noise_sd=0.2,
    season=(0.1, -0.3, 0.35),
    detection=0.9,
    detectable=0.3,
    sensor_noise_sd=0.3,
)
DIAGRAM = InfluenceDiagram(
    network=NETWORK,
    periods=3,
    failure_cost=30,
    replace_cost=7,
    repair_cost=1,
    repair_cost_per_deviation=4,
    failure_inflation=0.05,
    replace_inflation=0.02,
    repair_inflation=0.1,
)
COSTS = [DIAGRAM.action_costs(period) for period in (1, 2, 3)]


def test_the_tables_are_what_the_settings_say():
    net = replace(NETWORK, drift_sd=0)
    assert net.initial[0] == pytest.approx(stats.weibull_min.cdf(4.2, 10.244, scale=4.455))
    assert net.failure.tolist() == pytest.approx([0, 0, 6 / 7])
    stays = stats.norm.cdf(4.2, np.linspace(3.5, 4.2, 2001) + 0.25 - 0.3, 0.2).mean()
    assert net.transition(5)[0, 0] == pytest.approx(stays, abs=2e-3)
    assert net.observation[2, 0] == pytest.approx(1 - 0.9 * (1 - np.exp(-1.25 / 0.3)))
    assert DIAGRAM.action_costs(2)[:, -1] == pytest.approx([0, 6 * 1.1**2, 7 * 1.02**2])
    biased = replace(DIAGRAM, network=replace(NETWORK, sensor_bias_sd=0.1))
    for table in (biased.moves(1), biased.network.observation, biased.network.initial):
        assert table.sum(axis=-1) == pytest.approx(1)


def test_filtering_equals_enumeration():
    net, inspections, total, failed = NETWORK, [1, None, 0, 3], 0, 0
    for path in itertools.product(range(net.size), repeat=5):
        chance = net.initial[path[0]]
        for period, seen in enumerate(inspections, 1):
            before, now = path[period - 1 : period + 1]
            chance *= net.transition(period)[before, now] * (
                1 if seen is None else net.observation[now, seen]
            )
        total, failed = total + chance, failed + chance * net.failure[path[-1]]
    assert net.filter(inspections)["filtered"].iloc[-1] == pytest.approx(failed / total)


def test_expected_utilities_equal_enumeration_of_every_strategy():
    diagram, net = replace(DIAGRAM, periods=2), NETWORK
    belief = net.initial @ net.transition(1) * net.observation[:, 2]
    best = np.full(3, -np.inf)
    for first, rule in itertools.product(range(3), itertools.product(range(3), repeat=4)):
        cost = 0
        for a, b, seen, c in itertools.product(range(6), range(6), range(4), range(6)):
            chance = (
                belief[a]
                * diagram.moves(1)[first, a, b]
                * net.observation[b, seen]
                * diagram.moves(2)[rule[seen], b, c]
            )
            cost += chance * (
                COSTS[0][first, a]
                + COSTS[1][rule[seen], b]
                + 31.5 * (net.failure[b] + 1.05 * net.failure[c])
            )
        best[first] = max(best[first], -cost / belief.sum())
    assert diagram.expected_utilities([2]).to_numpy() == pytest.approx(best)


# Its bindings crash where one of their deprecation warnings is raised as an error.
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_the_best_plans_value_equals_pyagrums():
    import pyagrum as gum

    net, model = NETWORK, gum.InfluenceDiagram()

    def chance(name, parents, table):
        model.addChanceNode(gum.RangeVariable(name, "", 0, table.shape[-1] - 1))
        for parent in reversed(parents):
            model.addArc(parent, name)
        model.cpt(name).fillWith(table.ravel().tolist())

    def utility(name, parents, table):
        model.addUtilityNode(gum.RangeVariable(name, "", 0, 0))
        for parent in reversed(parents):
            model.addArc(parent, name)
        model.utility(name).fillWith(table.ravel().tolist())

    chance("k1", [], net.initial @ net.transition(1))
    known = []
    for t in (1, 2, 3):
        chance(f"o{t}", [f"k{t}"], net.observation)
        model.addDecisionNode(gum.RangeVariable(f"m{t}", "", 0, 2))
        for earlier in [*known, f"o{t}"]:
            model.addArc(earlier, f"m{t}")
        known += [f"o{t}", f"m{t}"]
        chance(f"k{t + 1}", [f"m{t}", f"k{t}"], DIAGRAM.effects @ net.transition(t + 1))
        utility(f"um{t}", [f"m{t}", f"k{t}"], -COSTS[t - 1])
        utility(f"uf{t}", [f"k{t + 1}"], -30 * 1.05**t * net.failure)
    solver = gum.ShaferShenoyLIMIDInference(model)
    solver.makeInference()
    assert DIAGRAM.value() == pytest.approx(solver.MEU()["mean"])


def simulated_utility(choose, runs=40_000):
    generator, net = np.random.default_rng(0), NETWORK

    def draw(table):
        return (table.cumsum(axis=1)[:, :-1] < generator.random((runs, 1))).sum(axis=1)

    state, cost, seen = (
        draw(np.tile(net.initial @ net.transition(1), (runs, 1))),
        np.zeros(runs),
        [],
    )
    for period in (1, 2, 3):
        seen.append(draw(net.observation[state]).tolist())
        action = np.array([ACTIONS.index(choose(history)) for history in zip(*seen, strict=True)])
        cost += COSTS[period - 1][action, state]
        state = draw(DIAGRAM.moves(period)[action, state])
        cost += 30 * 1.05**period * (generator.random(runs) < net.failure[state])
    return -cost.mean(), cost.std() / runs**0.5


def test_the_plan_attains_its_utility_and_beats_each_fixed_action():
    mean, error = simulated_utility(cache(lambda history: DIAGRAM.plan(history)["action"].iloc[-1]))
    assert mean == pytest.approx(DIAGRAM.value(), abs=3.5 * error)
    for action in ACTIONS:
        assert mean > simulated_utility(lambda _, action=action: action)[0] + 4 * error
    assert DIAGRAM.value([False] * 3) < DIAGRAM.value([True, False, False]) < DIAGRAM.value()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: replace(DIAGRAM, periods=30).value(), "too large to solve: about 1e31 histories"),
        (lambda: replace(NETWORK, states=10**6), "2,000,000 joint states"),
        (lambda: NETWORK.filter([4]), "state from 1 to 3"),
        (lambda: replace(NETWORK, detection=1, detectable=0).filter([0]), "impossible"),
        (lambda: DIAGRAM.expected_utilities([1, 2], ["mend"]), "no action 'mend'"),
        (lambda: replace(NETWORK, upper=9), "Widen low and high"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(SurvnetError, match=message):
        call()


def test_the_coming_season_changes_the_decision():
    def action(season):
        network = replace(NETWORK, drift=0, drift_sd=0, season=season)
        return replace(DIAGRAM, network=network, periods=1).plan([2])["action"][1]

    assert (action((0, -0.6)), action((0, 0.6))) == ("continue", "replace")
