"""Training a Cox network by a genetic algorithm, with DEAP."""

import random
from dataclasses import dataclass
from types import FunctionType
from typing import Any

import numpy as np
from deap import algorithms, base, tools

from survnet.arrays import Floats
from survnet.hazard.network import Network
from survnet.networks.descent import Outcome, Sample, held_out_likelihood
from survnet.networks.population import PopulationLikelihood
from survnet.runtime.progress import steps

_GENERATIONS_PER_CHECK = 10


@dataclass(frozen=True)
class Evolution:
    population: int
    generations: int
    elite: int
    patience: int
    seed: int


class _Fitness(base.Fitness):
    weights = (1.0,)


class _Individual:
    def __init__(self, genes: Floats, values: tuple[float, ...] = ()) -> None:
        self.genes = genes
        self.fitness = _Fitness(values)


def _drawing_from(source: random.Random, function: Any, **others: Any) -> Any:
    """A copy of one of DEAP's functions that draws from `source`.

    DEAP uses the `random` module itself, from which other threads, such as Dask's, draw too.
    """
    names = function.__globals__ | {"random": source} | others
    return FunctionType(function.__code__, names, argdefs=function.__defaults__)


class Breeder:
    """DEAP's tournament, crossover and mutation scheme on gene vectors, with elitism."""

    def __init__(self, template: Network, train: Sample, decay: float, run: Evolution) -> None:
        self.template = template
        self.train = train
        self.decay = decay
        self.run = run
        self.likelihood = PopulationLikelihood(template, train)
        self.generator = np.random.default_rng(run.seed)
        source = random.Random(run.seed)
        aspirants = _drawing_from(source, tools.selRandom)
        self._tournament = _drawing_from(source, tools.selTournament, selRandom=aspirants)
        self._vary = _drawing_from(source, algorithms.varAnd)
        self.toolbox = base.Toolbox()
        self.toolbox.register(
            "clone", lambda individual: _Individual(individual.genes, individual.fitness.values)
        )
        self.toolbox.register("mate", self._blend)
        self.toolbox.register("mutate", self._mutate)
        size = (run.population, len(template.flatten()))
        self.population = [_Individual(genes) for genes in self.generator.normal(0, 0.5, size)]
        self._evaluate(self.population)

    def _blend(self, one: _Individual, other: _Individual) -> tuple[_Individual, _Individual]:
        # Children lie along the line through their parents, give or take: collinear inputs make
        # narrow valleys, which gene-by-gene blending would step out of.
        share = self.generator.uniform(-0.75, 1.25) + self.generator.normal(0, 0.1, len(one.genes))
        shift = share * (other.genes - one.genes)
        one.genes = one.genes + shift
        other.genes = other.genes - shift
        return one, other

    def _mutate(self, one: _Individual) -> tuple[_Individual]:
        size = len(one.genes)
        step = self.generator.normal(0, 10 ** self.generator.uniform(-2, 0), size)
        one.genes = one.genes + step * (self.generator.random(size) < 0.2)
        return (one,)

    def _evaluate(self, individuals: list[_Individual]) -> None:
        if not individuals:
            return
        genes = np.array([individual.genes for individual in individuals])
        weights = genes[:, : sum(weight.size for weight in self.template.weights)]
        fitness = self.likelihood(genes) / self.train.failures
        fitness -= self.decay / 2 * np.square(weights).sum(axis=1)
        for individual, value in zip(individuals, fitness, strict=True):
            individual.fitness.values = (value,)

    def generation(self) -> None:
        elite = tools.selBest(self.population, self.run.elite)
        parents = self._tournament(self.population, self.run.population - len(elite), 3)
        children = self._vary(parents, self.toolbox, cxpb=0.7, mutpb=0.4)
        self._evaluate([child for child in children if not child.fitness.valid])
        self.population = elite + children

    def fittest(self) -> Network:
        return self.template.with_parameters(tools.selBest(self.population, 1)[0].genes)


def evolve(
    template: Network, train: Sample, held_out: Sample | None, decay: float, run: Evolution
) -> Outcome:
    """The fittest network; with held-out units, the generation's best that suited them most."""
    best = Outcome(template, None, True)
    misses = 0
    with steps("Evolving", run.generations) as advance:
        breeder = Breeder(template, train, decay, run)
        for left in reversed(range(run.generations)):
            breeder.generation()
            advance()
            if held_out is None or left % _GENERATIONS_PER_CHECK:
                continue
            network = breeder.fittest()
            score = held_out_likelihood(network, held_out)
            misses += 1
            if best.held_out is None or score > best.held_out:
                best = Outcome(network, score, True)
                misses = 0
            if misses >= run.patience:
                break
    return Outcome(breeder.fittest(), None, True) if held_out is None else best
