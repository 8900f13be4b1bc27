"""How a run ends: the facts that are measured when it halts, and the two tables that decide from them.

In each table the first row whose facts all hold decides. docs/stopping.md prints the tables and defines each
fact, and a test keeps it in step with this file.
"""

from enum import Enum
from typing import NamedTuple


class Fact(Enum):
    # About x itself. examiner.py measures these.
    TOLERANCE_SET = "tolerance set"
    SMALL_GRADIENT = "small gradient"
    MEASURED = "measured"
    BOWL = "bowl"
    NO_HESSIAN = "no Hessian"
    SETTLED = "settled"
    LITTLE_LEFT = "little left"
    SLIGHT_SLOPES = "slight slopes"
    MILD_SLOPES = "mild slopes"
    IDLE_STEP = "idle step"
    IDLE_ROUND = "idle round"
    NO_STEPS_LEFT = "no steps left"
    # About what lies around x. surroundings.py measures these.
    LOWER_POINT = "lower point"
    LIMIT = "limit"
    LOOSE = "loose"
    UNCONFIRMED = "unconfirmed"


class Verdict(Enum):
    GO_ON = "go on"
    ACCEPT = "accept x"
    OUT_OF_ITERATIONS = "status 1"
    ESCAPE = "go on from there"
    SUCCESS = "success"
    WARNING = "success, with a warning"
    PLATEAU = "status 2"


class Row(NamedTuple):
    needs: list[Fact]
    verdict: Verdict
    case: str


HAS_IT_STOPPED = [
    Row([Fact.TOLERANCE_SET, Fact.SMALL_GRADIENT], Verdict.ACCEPT, "SciPy's rule"),
    Row([Fact.MEASURED, Fact.SMALL_GRADIENT, Fact.SETTLED], Verdict.ACCEPT, "an ordinary minimum"),
    Row(
        [Fact.BOWL, Fact.IDLE_STEP, Fact.LITTLE_LEFT],
        Verdict.ACCEPT,
        "f or its gradient has no more digits to give",
    ),
    Row(
        [Fact.NO_HESSIAN, Fact.SMALL_GRADIENT, Fact.SLIGHT_SLOPES, Fact.SETTLED],
        Verdict.ACCEPT,
        "a minimum in many variables",
    ),
    Row(
        [Fact.IDLE_ROUND, Fact.SMALL_GRADIENT],
        Verdict.ACCEPT,
        "f is level in some direction, or nears a limit",
    ),
    Row([Fact.IDLE_ROUND, Fact.LITTLE_LEFT], Verdict.ACCEPT, "rounding keeps the gradient large"),
    Row(
        [Fact.NO_STEPS_LEFT, Fact.SMALL_GRADIENT, Fact.MILD_SLOPES],
        Verdict.ACCEPT,
        "SciPy would have stopped here",
    ),
    Row([Fact.NO_STEPS_LEFT], Verdict.OUT_OF_ITERATIONS, "`maxiter` came too soon"),
    Row([], Verdict.GO_ON, "there is more to gain"),
]

IS_IT_A_MINIMUM = [
    Row([Fact.LOWER_POINT], Verdict.ESCAPE, "a plateau, a saddle or a worse minimum"),
    Row([Fact.LIMIT], Verdict.WARNING, "a variance tends to 0, or a length scale to infinity"),
    Row([Fact.LOOSE, Fact.UNCONFIRMED], Verdict.PLATEAU, "two terms grow without end, and cancel"),
    Row([Fact.LOOSE], Verdict.WARNING, "the model has a parameter too many"),
    Row([Fact.UNCONFIRMED], Verdict.WARNING, "a peak has shrunk to a spike"),
    Row([], Verdict.SUCCESS, "nothing is in doubt"),
]


def decide(table: list[Row], facts: set[Fact]) -> Verdict:
    return next(row.verdict for row in table if facts.issuperset(row.needs))


def those_that_hold(facts: dict[Fact, object]) -> set[Fact]:
    return {fact for fact, holds in facts.items() if holds}
