"""Learning how the log-risk moves, from one pass over the training rows."""

from dataclasses import dataclass

import numpy as np

from survnet.arrays import Flags, Floats, Ints
from survnet.features.encoding import NamedColumns
from survnet.features.pipeline import Pipeline
from survnet.fleet.table.cutting import repeat_counting
from survnet.fleet.table.fleet import Fleet
from survnet.hazard.movement import FARTHEST_LOG_RISK, Movement, bounded
from survnet.models.contract.fitted import Law

# As shares of the time for which a life is watched.
_HALF_LIVES = np.array([0.03, 0.1, 0.5])
_STEPS_PER_LIFE = 40
# A level guesses the log-risk this many steps later.
_LEAD = 5
_MOST_CLASSES = 32
_LANDMARKS_PER_CLASS = 40
_MOST_LIVES = 600


@dataclass(frozen=True)
class _Sample:
    """Some lives' rows, laid end to end on one clock of operating time."""

    rows: Ints | slice
    first: Ints
    """Per life, its first row among `rows`."""
    last: Ints
    weight: Floats
    ends: Floats
    """Per row."""

    def in_fleet(self, rows: Ints) -> Ints:
        return rows if isinstance(self.rows, slice) else self.rows[rows]


def _sample_lives(fleet: Fleet) -> _Sample:
    """Evenly from the failed lives and from the others, with weights that make up for the rest."""
    closes = fleet.closes_run
    last = np.flatnonzero(closes)
    first = np.append(0, last[:-1] + 1)
    weight = fleet.weight[last]
    rows: Ints | slice = slice(None)
    if len(last) > _MOST_LIVES:
        picked = np.zeros(len(last), bool)
        for kind in (np.flatnonzero(fleet.event[last]), np.flatnonzero(~fleet.event[last])):
            stride = 2 * len(kind) // _MOST_LIVES + 1
            picked[kind[::stride]] = True
            weight[kind] *= stride
        lengths = (last - first + 1)[picked]
        life, place = repeat_counting(lengths)
        rows = first[picked][life] + place
        weight = weight[picked]
        last = np.cumsum(lengths) - 1
        first = last - lengths + 1
    return _Sample(rows, first, last, weight, np.cumsum(fleet.stop[rows] - fleet.start[rows]))


@dataclass(frozen=True)
class _Steps:
    """Each life cut into steps. A step begins at a landmark, unless it opens the life."""

    row: Ints
    """That which ran up to the step's start."""
    life: Ints
    number: Ints
    length: Floats
    mean_log_risk: Floats
    risk_time: Floats
    """The integral of exp(log-risk)."""


def _steps(sample: _Sample, log_risk: Floats, step: float, reading_step: float) -> _Steps:
    slack = 1e-6 * reading_step
    row_starts = np.append(0, sample.ends[:-1])
    opens = row_starts[sample.first]
    closes = sample.ends[sample.last]
    life, number = repeat_counting(np.ceil((closes - opens) / step).astype(int))
    begins = opens[life] + number * step
    # Forecasts begin where a reading runs out, so landmarks move there too.
    row = np.minimum(np.searchsorted(sample.ends, begins - slack), len(sample.ends) - 1)
    near = (number > 0) & (sample.ends[row] - begins <= reading_step + slack)
    begins = np.where(near, sample.ends[row], begins)
    kept = (number == 0) | (begins < closes[life] - slack)
    life = life[kept]
    number = number[kept]
    begins = begins[kept]
    row = row[kept]
    length = np.diff(begins, append=closes[-1])

    def integral(values: Floats) -> Floats:
        # Not differences of one running sum, in which a single huge risk would drown the rest.
        whole_rows = np.add.reduceat(values * (sample.ends - row_starts), row)
        whole_rows[:-1] *= np.diff(row) > 0
        before = values[row] * (begins - row_starts[row])
        return whole_rows - before + np.append(before[1:], 0)

    mean = np.divide(integral(log_risk), length, out=log_risk[row], where=length > slack)
    risk_time = np.maximum(integral(np.exp(log_risk)), 0)
    return _Steps(row, life, number, length, mean, risk_time)


def _means_so_far(steps: _Steps, half_lives: Floats, step: float) -> Floats:
    """(means, steps): the exponential means of the log-risk over the life's earlier steps."""
    most = int(steps.number.max()) + 1
    table = np.zeros((int(steps.life[-1]) + 1, most))
    table[steps.life, steps.number] = steps.mean_log_risk
    behind = np.arange(most) - np.arange(most)[:, None]
    means = []
    for half_life in half_lives:
        shares = np.where(behind > 0, 0.5 ** (np.abs(behind) * step / half_life), 0)
        shares[:, 1:] /= shares[:, 1:].sum(axis=0)
        means.append((table @ shares)[steps.life, steps.number])
    return np.array(means)


def _level_weights(known: Floats, steps: _Steps, weight: Floats) -> Floats:
    """Least squares for a later log-risk, or the last one of a life that ends sooner."""
    now = np.flatnonzero(steps.number > 0)
    last_of_life = np.searchsorted(steps.life, steps.life[now], "right") - 1
    later = steps.mean_log_risk[np.minimum(now + _LEAD, last_of_life)]
    share = weight[now] / weight[now].sum()
    centred = known[:, now] - (known[:, now] @ share)[:, None]
    moments = (centred * share) @ centred.T
    ridge = (1e-4 * moments.trace() + 1e-12) * np.eye(len(known))
    return np.linalg.solve(moments + ridge, (centred * share) @ later)


def _classes(level: Floats, time: Floats) -> Ints:
    """Half spaced by time and half by level, so that the few risky landmarks get enough classes."""
    count = int(np.clip(len(level) // _LANDMARKS_PER_CLASS, 2, _MOST_CLASSES))
    order = np.argsort(level)
    ends = len(level) // 400 + 2
    height = np.clip(level[order], level[order[ends]], level[order[-ends]]) - level[order[ends]]
    share = np.cumsum(time[order]) / time.sum() + height / max(height[-1], 1e-300)
    share /= share[-1]
    edges = level[order[np.searchsorted(share, np.arange(1, count) / count - 1e-9)]]
    classes = np.searchsorted(edges + 1e-7, level)
    return (np.cumsum(np.bincount(classes) > 0) - 1)[classes]


def _transitions(classes: Ints, survives: Flags, weight: Floats) -> Floats:
    """From each landmark's class to the next one's. A class that nothing has left holds on."""
    count = int(classes.max()) + 1
    before = np.flatnonzero(survives)
    moves = classes[before] * count + classes[before + 1]
    counts = np.bincount(moves, weight[before], count**2).reshape(count, count)
    counts += np.diag(counts.sum(axis=1) == 0)
    return counts / counts.sum(axis=1, keepdims=True)


def _moving_inputs(columns: NamedColumns, names: tuple[str, ...], sample: _Sample) -> Flags:
    def moves(values: Floats) -> bool:
        values = values[sample.rows]
        if (values[sample.first] != values[sample.last]).any():
            return True
        changes = values[1:] != values[:-1]
        changes[sample.last[:-1]] = False
        return bool(changes.any())

    return np.array([moves(columns[name]) for name in names], bool)


def _reading_step(sample: _Sample, readings: list[Floats]) -> float:
    """The median time from one change of any of them to the next."""
    changes = np.append(np.any([values[1:] != values[:-1] for values in readings], axis=0), True)
    changes[sample.last] = True
    return float(np.median(np.diff(sample.ends[changes], prepend=0)))


def _fixed_part(law: Law, fleet: Fleet, sample: _Sample, at_rest: Floats) -> Floats:
    """Per row, the log-risk of its life's fixed inputs, with the others at their means."""
    life = np.repeat(np.arange(len(at_rest)), sample.last - sample.first + 1)
    if law.reads_age:
        return law.context(at_rest[life], life * 0, fleet.start[sample.rows])[:, 0]
    nothing = np.zeros(len(at_rest), int)
    return law.context(at_rest, nothing, nothing)[life, 0]


def learn_movement(
    fleet: Fleet,
    log_risk: Floats,
    law: Law,
    pipeline: Pipeline,
    columns: NamedColumns,
    *,
    curved: bool,
) -> Movement | None:
    """None if no unit's risk moves. `log_risk` and `columns` are per row of the fleet."""
    sample = _sample_lives(fleet)
    moving = _moving_inputs(columns, pipeline.scaling.names, sample)
    if not moving.any():
        return None
    at_rest = pipeline.scaling.matrix(columns, sample.in_fleet(sample.first)) * ~moving
    fixed = _fixed_part(law, fleet, sample, at_rest)
    log_risk = bounded(log_risk[sample.rows] - fixed)
    watched = np.diff(sample.ends[sample.last], prepend=0)
    run = float(np.average(watched, weights=sample.weight))
    wanted = max(run / _STEPS_PER_LIFE, watched.max() / (10 * _STEPS_PER_LIFE))
    readings = [log_risk]
    if pipeline.history and pipeline.encoding.numbers:  # its log-risk moves between readings too
        readings = [columns[number.name][sample.rows] for number in pipeline.encoding.numbers]
    reading_step = min(_reading_step(sample, readings), 4 * wanted)
    step = reading_step * max(round(wanted / reading_step), 1)
    steps = _steps(sample, log_risk, step, reading_step)
    landmarks = np.flatnonzero(steps.number > 0)
    if len(landmarks) < _LANDMARKS_PER_CLASS:
        return None

    weight = sample.weight[steps.life]
    rows = sample.in_fleet(steps.row)
    # A network's log-risk can lie flat through mid-life, while its inputs show the wear.
    guides = np.flatnonzero(moving & (curved or pipeline.history is not None))
    if pipeline.history:  # its inputs hold the means already, and have moved by a row's stop
        half_lives = np.zeros(0)
        columns = pipeline.derive(fleet.take(sample.in_fleet(np.arange(len(fixed)))), {}).at_stop
        inputs = pipeline.scaling.matrix(columns, steps.row)
        now = law.context(inputs, rows * 0, fleet.start[rows])[:, 0] - fixed[steps.row]
        known = np.vstack([bounded(now), inputs.T[guides]])
    else:
        half_lives = _HALF_LIVES * run
        known = np.vstack([log_risk[steps.row], _means_so_far(steps, half_lives, step)])
        if guides.size:
            known = np.vstack([known, pipeline.scaling.matrix(columns, rows).T[guides]])
    weights = _level_weights(known, steps, weight)
    level = (weights @ known)[landmarks]
    weight = weight[landmarks]
    time = weight * steps.length[landmarks]
    risk_time = weight * steps.risk_time[landmarks]
    classes = _classes(level, time)
    mean_risk = np.bincount(classes, risk_time) / np.maximum(np.bincount(classes, time), 1e-300)
    return Movement(
        moving=moving,
        reading_step=reading_step,
        half_lives=half_lives,
        weights=weights,
        guides=guides,
        step=step,
        levels=np.bincount(classes, weight * level) / np.bincount(classes, weight),
        log_risks=np.log(np.maximum(mean_risk, np.exp(-FARTHEST_LOG_RISK))),
        transitions=_transitions(classes, np.diff(landmarks) == 1, weight),
    )
