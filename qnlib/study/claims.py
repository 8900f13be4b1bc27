"""A paper's claims, decided by the rules in its data folder."""

import operator
import tomllib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

import pandas as pd

from ..locations import DATA

VERDICTS = ("reproduced", "partly reproduced", "not reproduced", "not testable")
_COMPARISONS = {"<=": operator.le, "<": operator.lt, ">=": operator.ge, ">": operator.gt}


def papers() -> dict[str, dict[str, Any]]:
    """Every folder of data/ that describes a paper, by its optional `order`, then by name."""
    found = {file.parent.name: tomllib.loads(file.read_text("utf-8")) for file in DATA.glob("*/paper.toml")}
    return dict(sorted(found.items(), key=lambda item: (item[1].get("order", 1000), item[0])))


def printed_table(study: str, name: str) -> pd.DataFrame:
    """Without its Total row. A printed F becomes NaN."""
    table = pd.read_csv(DATA / study / f"{name}.csv", na_values="F")
    return table[table.iloc[:, 0] != "Total"]


def _passes(rule: str, value: float) -> bool:
    sign, _, bound = rule.partition(" ")
    if sign not in _COMPARISONS:
        raise ValueError(f"A claim's rule looks like '<= 0.5'; got {rule!r}")
    return _COMPARISONS[sign](value, float(bound))


def _verdict(claim: Any, value: float) -> str:
    if not claim.reproduced_if or pd.isna(value):
        return "not testable"
    if _passes(claim.reproduced_if, value):
        return "reproduced"
    return "partly reproduced" if claim.partly_if and _passes(claim.partly_if, value) else "not reproduced"


def decide(study: str, measured: Sequence[Mapping[str, float]], timed: Collection[str] = ()) -> pd.DataFrame:
    """`measured` has the claims' values from the paper's starts, then from each last-bit change of them.

    The first decides. The others give a range, and show whether rounding could change the verdict.
    Values of `timed` claims are left out, since they differ in every run.
    """
    claims = pd.read_csv(DATA / study / "claims.csv", dtype=str, keep_default_na=False)
    values = pd.DataFrame(list(measured), dtype=float)
    if odd := set(claims.id[claims.reproduced_if != ""]) ^ set(values):
        raise ValueError(
            f"The claims with a rule and the measured values differ in: {', '.join(sorted(odd))}"
        )
    values = values.reindex(columns=claims.id)
    verdicts = [[_verdict(claim, value) for value in values[claim.id]] for claim in claims.itertuples()]
    values[list(timed)] = float("nan")
    return claims.assign(
        measured=values.iloc[0].to_numpy(),
        low=values.min().to_numpy(),
        high=values.max().to_numpy(),
        verdict=[each[0] for each in verdicts],
        verdict_moves=[len(set(each)) > 1 for each in verdicts],
    )


def for_reading(claims: pd.DataFrame) -> pd.DataFrame:
    def measured(claim: Any) -> str:
        if pd.isna(claim.measured):
            return "" if claim.verdict == "not testable" else "see the timings"
        span = f"{claim.low:.3g}", f"{claim.high:.3g}"
        return f"{claim.measured:.3g}" + (f" ({span[0]} to {span[1]})" if span[0] != span[1] else "")

    shown = claims.assign(
        rule=(claims.reproduced_if + "; partly " + claims.partly_if).where(claims.reproduced_if != "", ""),
        measured=[measured(claim) for claim in claims.itertuples()],
        verdict=claims.verdict + claims.verdict_moves.map({True: " (rounding can change this)", False: ""}),
    )
    return shown.set_index("claim")[["measure", "printed", "measured", "rule", "verdict"]]


def summary(claims: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """One row a paper: its first claim, which is its headline, and a tally of them all."""
    rows, known = [], papers()
    for study, table in claims.items():
        first, counts = table.iloc[0], table.verdict.value_counts()
        cells = table.measured[table.id == "table"].dropna()
        rows.append(
            {
                "paper": known[study]["short"],
                "headline claim": first.claim,
                "verdict": first.verdict,
                "printed → ours": f"{float(first.printed or 'nan'):.3g} → {first.measured:.3g}",
                "cells matched": f"{cells.iloc[0]:.0%}" if len(cells) else "not testable",
                "all claims: yes / partly / no / untestable": " / ".join(
                    str(counts.get(v, 0)) for v in VERDICTS
                ),
            }
        )
    return pd.DataFrame(rows)
