"""A printed table beside our runs: under each reading, from last-bit changes, and in exact arithmetic."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from .. import problems
from ..methods import Method
from ..problems import Problem
from . import claims, stability
from .notebook import Study
from .precise import Precise, has_equal_blocks
from .solvers import Protocol

CELL = ["problem", "n", "start", "method"]
_LARGEST_PRECISE = 12  # mpmath is too slow for more variables, unless equal blocks fold into one


@dataclass(frozen=True)
class Reading:
    """One way to fill a paper's gaps, for all its rows: a method for each column of its table.

    `vary` swaps a problem for another form or start. A reading that `explains` tests one specific
    misprint or machine, so a cell that it brings into agreement gets that text as its cause.
    """

    methods: Mapping[str, Any]
    vary: Callable[[Problem], Problem] | None = None
    explains: str = ""
    dense_up_to: int | None = None  # hold H as a full matrix, and leave out rows with a larger n

    def varied(self, cases: list[Problem]) -> list[Problem]:
        """Under the rows' own labels."""
        vary = self.vary
        return [replace(vary(case), name=case.name, start=case.start) for case in cases] if vary else cases


def as_printed(study: str) -> Callable[[Problem], Problem]:
    """Swaps each function for the form that the paper prints, where that differs."""

    def vary(problem: Problem) -> Problem:
        try:
            return problems.get(f"{problem.name}@{study}", problem.n, problem.x0)
        except ValueError:
            return problem

    return vary


def select(cases: Iterable[Problem], names: Any = "all", sizes: Any = "all") -> list[Problem]:
    cases = list(cases)
    for values, known, what in (
        (names, {p.name for p in cases}, "problems"),
        (sizes, {p.n for p in cases}, "sizes"),
    ):
        if values != "all" and (unknown := [value for value in values if value not in known]):
            raise ValueError(f"The parameter {what} has {unknown}; choose from {sorted(known)}")
    chosen = [p for p in cases if (names == "all" or p.name in names) and (sizes == "all" or p.n in sizes)]
    if not chosen:
        raise ValueError(f"No row has both problems = {names} and sizes = {sizes}")
    return chosen


def printed_cells(
    cases: list[Problem], nit: Mapping[str, Any], nfev: Mapping[str, Any] | None = None
) -> pd.DataFrame:
    """One row a cell, from each method's printed columns. NaN iterations mean a printed failure."""
    rows = pd.DataFrame([(p, p.name, p.n, p.start) for p in cases], columns=["case", *CELL[:3]])
    columns = [
        rows.assign(
            method=method, printed_nit=list(counts), printed_nfev=list(nfev[method]) if nfev else np.nan
        )
        for method, counts in nit.items()
    ]
    return pd.concat(columns).sort_index(kind="stable").reset_index(drop=True)


def agrees(runs: pd.DataFrame) -> pd.Series:
    """Within max(2, 25%) of the printed iterations, or a failure where one is printed."""
    near = (runs.nit - runs.printed_nit).abs() <= np.maximum(2, 0.25 * runs.printed_nit)
    return (near & runs.solved) | (runs.printed_nit.isna() & ~runs.solved)


def ratio_of_totals(runs: pd.DataFrame, method: str, baseline: str, cost: str = "nit") -> float:
    """Over the rows that both solve."""
    wide = runs.assign(cost=runs[cost].where(runs.solved)).pivot(
        index=CELL[:3], columns="method", values="cost"
    )
    both = wide.reindex(columns=[method, baseline]).dropna()
    return both[method].sum() / both[baseline].sum() if len(both) else np.nan


class Reproduction:
    """Runs the notebook's `reading` on the rows that its `problems` and `sizes` select.

    `runs` has those runs, with `repeats` last-bit changes of each start as seeds 1 and up.
    `others` has every reading's runs, and `comparison` one row for each printed cell.
    """

    def __init__(
        self, study: Study, cells: pd.DataFrame, readings: Mapping[str, Reading], protocol: Protocol
    ) -> None:
        self._study, self._protocol, self._readings, settings = study, protocol, readings, study.parameters
        if settings["reading"] not in readings:
            raise ValueError(
                f"The parameter reading must be one of {', '.join(readings)}; got {settings['reading']!r}"
            )
        self._reading = readings[settings["reading"]]
        self.cases = select(dict.fromkeys(cells.case), settings["problems"], settings["sizes"])
        if min(case.n for case in self.cases) > (self._reading.dense_up_to or np.inf):
            raise ValueError(
                f"The reading {settings['reading']} needs sizes up to {self._reading.dense_up_to}"
            )
        self._cells = cells[cells.case.isin(self.cases)].drop(columns="case")
        self.runs = self._run(self._reading, seeds=settings["repeats"] + 1, spread=0)
        self.others = pd.concat(self.run(reading).assign(reading=name) for name, reading in readings.items())
        self.comparison = study.save(self._compare(), "comparison")

    def _run(self, reading: Reading, cases: list[Problem] | None = None, **seeding: Any) -> pd.DataFrame:
        cases, protocol = self.cases if cases is None else cases, self._protocol
        if reading.dense_up_to:
            cases = [case for case in cases if case.n <= reading.dense_up_to]
            protocol = replace(protocol, dense=True)
        if not cases:
            return self.runs.iloc[:0]
        runs = self._cells.merge(
            self._study.run(reading.varied(cases), reading.methods, protocol, **seeding), on=CELL
        )
        return runs.assign(agrees=agrees(runs))

    def run(self, reading: Reading) -> pd.DataFrame:
        """From the paper's starts. Columns that two readings share come from the study's saved runs."""
        return self._run(reading, spread=0)

    def _exact(self) -> pd.DataFrame:
        methods = {k: m if isinstance(m, Precise) else Precise(m) for k, m in self._reading.methods.items()}
        cases = [case for case in self.cases if case.n <= _LARGEST_PRECISE or has_equal_blocks(case)]
        runs = self._run(Reading(methods, self._reading.vary), cases)
        return runs[~runs.reason.str.startswith("error")]  # a formula that cannot take mpmath's numbers

    def _compare(self) -> pd.DataFrame:
        table = self.runs[self.runs.seed == 0].set_index(CELL)
        counts = self.runs.assign(nit=self.runs.nit.where(self.runs.solved)).groupby(CELL)
        exact = self._exact().set_index(CELL).reindex(table.index)
        table = table[
            ["printed_nit", "nit", "printed_nfev", "nfev", "solved", "reason", "f", "agrees"]
        ].assign(
            nit_low=counts.nit.min(),
            nit_high=counts.nit.max(),
            failures=counts.size() - counts.solved.sum(),
            moves=counts.nit.nunique(dropna=False) > 1,
            exact_nit=exact.nit,
            exact_nfev=exact.nfev,
            exact_solved=exact.solved,
        )
        matching = self.others[self.others.agrees].groupby(CELL).reading.agg(list).reindex(table.index)
        matching = matching.map(lambda names: names if isinstance(names, list) else [])
        within_range = (
            counts.agrees.any() | table.printed_nit.between(table.nit_low, table.nit_high).sort_index()
        )
        causes = {"": table.agrees, "rounding: last bit of the start": within_range.reindex(table.index)}
        causes["rounding: exact arithmetic agrees"] = exact.agrees.eq(True)
        for name, reading in self._readings.items():
            if reading.explains:
                causes[reading.explains] = pd.Series([name in names for names in matching], table.index)
        table["cause"] = np.select(
            [found.to_numpy(bool) for found in causes.values()], list(causes), "unexplained"
        )
        return table.assign(agrees_under=matching.map(" ".join)).reset_index()

    def readings(self) -> pd.DataFrame:
        """For each reading and column: cells that agree with print, rows solved, and their iterations."""
        solved = self.others.assign(iterations=self.others.nit.where(self.others.solved))
        groups = solved.groupby(["reading", "method"], sort=False)
        table = groups[["agrees", "solved", "iterations"]].sum().astype(int).assign(cells=groups.size())
        self._study.save(table, "readings")
        text = [f"{row.agrees} agree, {row.solved} solved" for row in table.itertuples()]
        wide = pd.Series(text, table.index).unstack(sort=False).rename_axis(columns=None)
        totals = table.groupby("reading", sort=False).sum()
        return wide.assign(**{"all cells": totals.agrees.astype(str) + " of " + totals.cells.astype(str)})

    def table(self) -> pd.DataFrame:
        """Printed beside ours. Brackets hold the range where last-bit changes move a count."""
        shown = self.comparison.set_index(CELL)
        with_nfev = shown.printed_nfev.notna().any()

        def counts(nit: float, nfev: float) -> str:
            return "F" if np.isnan(nit) else f"{nit:.0f}" + (f"/{nfev:.0f}" if with_nfev else "")

        def ours(cell: Any) -> str:
            span = f"{cell.nit_low:.0f}" + (f"–{cell.nit_high:.0f}" if cell.nit_high > cell.nit_low else "")
            span = f" [{span}{', F' if cell.failures else ''}]" if cell.moves else ""
            return (
                counts(cell.nit if cell.solved else np.nan, cell.nfev) + span + ("" if cell.agrees else " ✗")
            )

        text = pd.DataFrame(
            [(counts(cell.printed_nit, cell.printed_nfev), ours(cell)) for cell in shown.itertuples()],
            shown.index,
            ["printed", "ours"],
        )
        columns = {method: text.xs(method, level="method") for method in self.comparison.method.unique()}
        return pd.concat(columns, axis=1).reindex(shown.index.droplevel("method").unique()).fillna("")

    def causes(self) -> pd.DataFrame:
        """The cells that differ from print, by demonstrated cause."""
        differing = self.comparison[~self.comparison.agrees]
        groups = differing.groupby(["cause", "method"]).problem
        where = groups.agg(
            lambda names: ", ".join(f"{k} ({v})" for k, v in names.value_counts(sort=False).items())
        )
        return pd.DataFrame({"cells": groups.size(), "where": where})

    def claims(self, measure: Callable[[pd.DataFrame], Mapping[str, float]]) -> pd.DataFrame:
        """`measure` takes one seed's runs to the value of each claim."""
        decided = claims.decide(self._study.name, [measure(runs) for _, runs in self.runs.groupby("seed")])
        return claims.for_reading(self._study.save(decided, "claims"))

    def check(self) -> None:
        reading = self._reading
        stability.check(self._study, self.runs, reading.varied(self.cases), reading.methods, self._protocol)


def plainly(*parts: Any, **named: Any) -> Method:
    """A method as a paper states it: no allowance for noise, and no restart after a failure."""
    return replace(Method(*parts, **named), recover=False)
