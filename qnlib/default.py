"""The parts of the default method. notebooks/benchmark.ipynb has the evidence for each."""

from .line_searches import StrongWolfe, unit_length_at_start
from .updates import Scalars, Step


def update(step: Step) -> Scalars:
    return Scalars(gamma=step.sy / step.yHy if step.first else max(1, step.sBs / step.sy))


line_search = StrongWolfe(first_step=unit_length_at_start)
