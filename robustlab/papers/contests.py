"""Two verdicts on a paper's method, each with the speech level known and unknown.

One is against the paper's baseline, with both as in its table. The other is against the best simple rival,
with both tuned alike. benchmarks/contests.py does that tuning, and writes tuned.toml.
"""

import tomllib
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from robustlab.papers.published import Claim, Contest, Row, Table

T = TypeVar("T")

LEVEL_SPREADS = {"known": 0, "unknown": 6}
TUNED_FILE = Path(__file__).with_name("tuned.toml")


@cache
def _tuned() -> dict[str, Any]:
    return tomllib.loads(TUNED_FILE.read_text("utf-8"))


def excerpt(table: Table, contest: Contest) -> Table:
    """The contest's method and its baseline, in its columns. Each row carries the values set for it alone."""
    kept = [not contest.columns or column.label in contest.columns for column in table.columns]

    def cut(entries: Sequence[Any]) -> list[Any]:
        return [entry for entry, is_kept in zip(entries, kept, strict=False) if is_kept]

    rows = []
    for label in (contest.row, contest.baseline):
        row = table.row(label)
        values: dict[str, Any] = {}
        for setting in table.settings:
            if label in setting.rows:
                values |= setting.values
        rows.append(replace(row, paper=cut(row.paper), values=values | row.values))
    return replace(table, columns=cut(table.columns), rows=rows, claims=[], changes={}, contests=[])


def contest_table(table: Table, contest: Contest) -> Table:
    """Its four claims are against the baseline and the rival, with the level known and then unknown."""
    base = excerpt(table, contest)
    method, baseline = base.rows
    rows, claims = [], []
    for level, spread in LEVEL_SPREADS.items():
        tuned = _tuned()[table.name][contest.row][level]
        rival = tuned["rival"]
        entrants = [
            method,
            baseline,
            Row(f"{method.label}, tuned", method.method, values=method.values | tuned["method_values"]),
            Row(f"{rival}, tuned", rival, values=tuned["rival_values"]),
        ]
        suffix = ", level unknown" if spread else ""
        if spread:
            entrants = [
                Row(row.label + suffix, row.method, values=row.values | {"level_spread": spread})
                for row in entrants
            ]
        labels = [row.label for row in entrants]
        rows += entrants
        claims += [
            Claim(f"{method.label} beats the paper's baseline{suffix}", labels[0], labels[1]),
            Claim(f"{method.label} beats the best simple rival{suffix}", labels[2], labels[3]),
        ]
    return replace(base, rows=rows, claims=claims)


def contest_tables(table: Table) -> list[Table]:
    return [contest_table(table, contest) for contest in table.contests]


def by_level(for_each_claim: Sequence[T]) -> dict[str, tuple[T, T]]:
    """A contest's claims, or their judgements, in pairs: against the baseline, and against the rival."""
    pairs = zip(for_each_claim[::2], for_each_claim[1::2], strict=True)
    return dict(zip(LEVEL_SPREADS, pairs, strict=True))
