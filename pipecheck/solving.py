"""Solves every case of every system of a design."""

from collections.abc import Iterator

from pipecheck.design.models import ELEMENTS
from pipecheck.errors import PipecheckError, Problem
from pipecheck.hydraulics.cases import DESIGN, STATIC
from pipecheck.hydraulics.results import Hydraulics, solve_case
from pipecheck.hydraulics.solver import NoSolutionError
from pipecheck.loading import Design, System
from pipecheck.report.findings import element_path
from pipecheck.report.model import Assumption, Results, Solution, SystemSolution
from pipecheck.rules.evaluate import SolvedSystem
from pipecheck.units.display import show


def solve_systems(design: Design) -> list[SolvedSystem]:
    """Raises PipecheckError if any case but the static one has no solution."""
    solved, problems = [], []
    for system in design.systems:
        results: dict[str, Hydraulics] = {}
        unsolved = {}
        for case in system.cases.values():
            try:
                results[case.id] = solve_case(case, results.get(DESIGN))
            except NoSolutionError as error:
                if case.id == STATIC:
                    unsolved[case.id] = str(error)
                    continue
                message = f"system {system.network.id} has no solution in case {case.id}: {error}"
                problems.append(
                    Problem(message, design.source.locate(element_path(system.place, error.kind, error.row)))
                )
                # Its other cases would most likely say the same again.
                break
        vocabulary = system.rulebook.vocabulary
        solved.append(
            SolvedSystem(system.network, system.cases, results, unsolved, system.settings, design.units, vocabulary)
        )
    if problems:
        raise PipecheckError(problems)
    return solved


def assumptions_of(system: System, solved: SolvedSystem) -> list[Assumption]:
    remarks = [remark for results in solved.results.values() for remark in results.remarks()]
    texts = dict.fromkeys((*system.assumptions, *remarks, *_duties(solved)))
    return [Assumption(system.network.id, text) for text in texts]


def _duties(solved: SolvedSystem) -> Iterator[str]:
    pumps, units = solved.network.pumps, solved.units
    for row in pumps.unspecified.nonzero()[0].tolist():
        duties = {
            name: (float(-results.drop("pump")[row]), float(results.flow["pump"][row]))
            for name, results in solved.results.items()
            if results.flow["pump"][row] > 0 and name != STATIC
        }
        stated = [
            f"{show(duties[name][1], 'flow', units)} at {show(duties[name][0], 'head', units)} in case {name}"
            for name in dict.fromkeys((DESIGN, max(duties, key=duties.__getitem__, default=DESIGN)))
            if name in duties
        ]
        duty = f"is taken to give {' and '.join(stated)}" if stated else "has nothing to deliver"
        rated = pumps.rated_flow[row] * pumps.count[row]
        if DESIGN in duties and abs(duties[DESIGN][1] - rated) > 1e-6 * rated:
            duty += f". The system sets that flow, not its rated_flow of {show(rated, 'flow', units)}"
        yield f"Pump {pumps.ids[row]} has no curve, and {duty}."


def solve_design(design: Design) -> Solution:
    kind_of = {array: kind for kind, (array, _) in ELEMENTS.items()}
    systems, assumptions = {}, []
    for system, solved in zip(design.systems, solve_systems(design), strict=True):
        network = system.network
        systems[network.id] = SystemSolution(
            cases={
                case: {
                    array: Results(network.ids(kind_of[array]), columns) for array, columns in results.tables().items()
                }
                for case, results in solved.results.items()
            },
            unsolved=solved.unsolved,
            residuals={case: {"head": r.head_error, "flow": r.flow_error} for case, r in solved.results.items()},
        )
        assumptions += assumptions_of(system, solved)
    return Solution(path=design.source.path, units=design.units, systems=systems, assumptions=tuple(assumptions))
