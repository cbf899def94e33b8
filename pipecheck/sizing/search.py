"""The search for one system's sizes. Models propose, and only what the judge has seen is ever kept."""

from typing import NamedTuple

import numpy as np

from pipecheck.arrays import Flags, Indices
from pipecheck.sizing.annealing import anneal
from pipecheck.sizing.learning import Learner
from pipecheck.sizing.limits import Model
from pipecheck.sizing.problem import Problem, Trial
from pipecheck.sizing.program import Program

_MOST_ROUNDS = 40
# Where flows shift with the sizes, a model holds only near the design that it was learnt from.
_FIRST_REACHES = (99, 3, 2, 2)
# After each round without gain, a change must save more to be worth making. From 1 on, only repairs are made.
_CAUTIONS = (0.0, 0.0, 0.0, 0.3, 0.6, 0.8, 1.1, 1.1, 2.0, 2.0, 2.0, 2.0)
_ROUNDS_EFFORT = 8_000_000
_POLISH_EFFORT = 1_000_000
# Beside the weight of a missed limit, cost only settles ties.
_COST_WHEN_FAILING = 1e-4


class Found(NamedTuple):
    best: Trial
    nearest: Trial
    """What came nearest to curing everything, whatever the cost."""
    largest: Trial | None
    """With each pipe that may change at its largest."""


def search(problem: Problem) -> Found:
    options, faults, present = problem.options, problem.faults, problem.present
    merit = problem.merit(present)
    if not options.free.any() or (merit.is_sound and not merit.objective):
        return Found(present, present, None)
    largest = problem.attempt(options.nearest(options.width))
    if largest and (smaller := problem.attempt(options.step(options.present, -1))):
        faults.ignore_constant(largest.readings, smaller.readings)
    best = _Search(problem, largest).run(present)
    if not problem.merit(best).is_sound and problem.taper.broken(options.present).any():
        # The order that the design came with is given up only for a cure.
        strict, fault = problem.taper, problem.merit(best).fault
        problem.excuse_present_order()
        lenient = _Search(problem, largest).run(present)
        if strict.broken(best.choice).any() or problem.merit(lenient).fault < fault * 0.999:
            best = lenient
        else:
            problem.taper = strict
    if not problem.merit(best).fault:
        return Found(best, best, largest)
    faults.excuse(best.readings)
    return Found(_Search(problem, best).run(present), best, largest)


class _Search:
    def __init__(self, problem: Problem, known: Trial | None) -> None:
        self._problem, self._learner = problem, Learner(problem)
        self._best = problem.best(problem.present, known)
        self._failed: list[Indices] = []

    def run(self, start: Trial) -> Trial:
        problem = self._problem
        if self._rounds(start, _FIRST_REACHES):
            return self._best
        model = self._learner.model(self._best)
        if model.flows_vary and not model.is_measured:
            trials = [trial for trial in map(problem.attempt, anneal(problem, self._best, model)) if trial]
            if trials:
                self._best = problem.best(self._best, *trials)
                self._rounds(self._best if problem.merit(trials[0]).is_sound else trials[0], (), patience=3)
        self._polish()
        return self._best

    def _rounds(self, current: Trial, reaches: tuple[int, ...], patience: int = len(_CAUTIONS)) -> bool:
        """Learn a model, solve it, and start again from its answer. True if that is known to be the best."""
        problem, judge = self._problem, self._problem.judge
        most, setbacks, seen = judge.effort + _ROUNDS_EFFORT, 0, {current.choice.tobytes()}
        model, unsolvable = self._learner.model(current), 0
        for number in range(_MOST_ROUNDS):
            is_exact = not model.flows_vary and not model.is_measured and not unsolvable
            reach = (99 if is_exact else (*reaches, 1)[min(number, len(reaches))]) >> 3 * unsolvable or 1
            caution = 0 if is_exact else _CAUTIONS[setbacks]
            choice, meets_limits = self._propose(current, model, reach, max(caution, 2 * (judge.effort > most)))
            if choice is None or choice.tobytes() in seen:
                return is_exact and meets_limits
            seen.add(choice.tobytes())
            trial = problem.attempt(choice)
            if trial and is_exact and meets_limits and problem.merit(trial).is_sound:
                self._best = problem.best(self._best, trial)
                return True
            if not trial or problem.merit(trial).fault:
                self._failed.append(choice)
            gained = trial is not None and problem.merit(trial) < problem.merit(self._best)
            self._best = trial if trial and gained else self._best
            setbacks += not gained and (number >= len(reaches) or not meets_limits) and not is_exact
            is_spent = judge.effort > most and (problem.merit(trial or current).is_sound or not meets_limits)
            if setbacks >= patience or is_spent or judge.effort > most + _ROUNDS_EFFORT:
                break
            unsolvable = 0 if trial else unsolvable + 1
            if trial:
                current, model = trial, self._learner.model(trial)
        return False

    def _propose(self, current: Trial, model: Model, reach: int, caution: float) -> tuple[Indices | None, bool]:
        """The model's best choice, and whether it meets every limit."""
        problem, options = self._problem, self._problem.options
        rank = np.cumsum(options.usable, axis=1)
        allowed: Flags = options.usable & (np.abs(rank - rank[options.rows, current.choice][:, None]) <= reach)
        change = np.abs(problem.objective - problem.objective[options.rows, current.choice][:, None])
        objective = problem.objective + caution * change
        exactly = not model.flows_vary or options.free.sum() <= 15
        program = Program(objective, model.limits, problem.taper, barred=self._failed)
        choice = program.solve(allowed & (model.own_faults == 0), exactly=exactly)
        problem.judge.effort += program.effort
        if choice is not None:
            return choice, True
        program = Program(objective * _COST_WHEN_FAILING + model.own_faults, model.limits, problem.taper, elastic=True)
        choice = program.solve(allowed, exactly=False)
        problem.judge.effort += program.effort
        return choice, False

    def _polish(self) -> None:
        """Change one pipe at a time, with no model, for whatever the models have missed."""
        problem, options = self._problem, self._problem.options
        most, gained = problem.judge.effort + _POLISH_EFFORT, True
        while gained:
            gained, merit, start = False, problem.merit(self._best), self._best.choice
            saving = problem.objective[options.rows, start][:, None] - problem.objective
            steps = np.abs(np.arange(options.width) - start[:, None])
            pipes, columns = np.nonzero(options.usable & (steps > 0) & ((saving > 0) | (not merit.is_sound)))
            for move in np.lexsort((-saving[pipes, columns], steps[pipes, columns])).tolist():
                if problem.judge.effort > most:
                    return
                choice = np.where(options.rows == pipes[move], columns[move], self._best.choice)
                trial = problem.attempt(choice) if problem.taper.broken(choice).sum() <= merit.disorder else None
                if trial and problem.merit(trial) < merit:
                    self._best, merit, gained = trial, problem.merit(trial), True
