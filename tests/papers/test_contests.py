"""Each paper's method meets its baseline as the table has them, and a rival that was tuned as it was."""

import pytest

from robustlab.caching.keys import fingerprint
from robustlab.papers.judging import by_level, contest_table
from robustlab.papers.published import PAPERS, published_tables

CONTESTS = {
    f"{table.name}: {contest.row}": (table, contest)
    for table in published_tables().values()
    for contest in table.contests
}
each_contest = pytest.mark.parametrize(("table", "contest"), CONTESTS.values(), ids=CONTESTS)


@pytest.mark.parametrize("paper", PAPERS)
def test_every_paper_has_a_contest(paper):
    assert any(table.contests for table in published_tables((paper,)).values())


@each_contest
def test_the_first_verdict_is_on_the_tables_own_cells(table, contest):
    derived = contest_table(table, contest)
    (claim, _), (at_random_level, _) = by_level(derived.claims).values()
    for places, others in zip(derived.compared(claim), derived.compared(at_random_level), strict=True):
        for place, other in zip(places, others, strict=True):
            assert derived.cell(place).method == derived.cell(other).method == table.cell(place).method
            assert derived.values(place) == table.values(place)
            assert derived.figure(place) == table.figure(place) and derived.figure(other) is None


@each_contest
def test_both_sides_of_a_verdict_are_tested_in_one_condition(table, contest):
    derived = contest_table(table, contest)
    for spread, claims in zip((0, 6), by_level(derived.claims).values(), strict=True):
        for claim in claims:
            for ours, theirs in zip(*derived.compared(claim), strict=True):
                assert fingerprint(derived.cell(ours).condition) == fingerprint(
                    derived.cell(theirs).condition
                )
                assert derived.cell(ours).condition.level_spread == spread


@each_contest
def test_every_tuned_value_is_taken_and_no_rival_is_told_more_than_the_method(table, contest):
    derived = contest_table(table, contest)
    for _, claim in by_level(derived.claims).values():
        methods = []
        for label in (claim.row, claim.rival):
            method = derived.cell((label, derived.columns[0].label)).method
            values = derived.row(label).values
            assert all(method.values[name] == values[name] for name in values.keys() - {"level_spread"})
            methods.append(method)
        assert methods[1].trained_on in ("clean", methods[0].trained_on)
