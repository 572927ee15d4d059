"""The papers' tables and verdicts: of docs/results.md on words, and of docs/papers-on-sentences.md."""

from dataclasses import replace

import robustlab as rl
from robustlab.papers.judging import AS_THE_PAPER, by_level, rerun
from robustlab.papers.published import tables_for
from robustlab.papers.reproduction import SIGNS, brief, costs_table, figures_table, signed

TINY_TABLES = "MC-SNSC, train", "SNMFCC, on sentences"  # The first has both a contest and a table of costs.


def on_one_corpus(table_run, claim):
    """The verdict under the paper's conditions, and the changes that turn it."""
    verdicts = {one.conditions: one.verdict for one in table_run.judgements if one.claim == claim}
    first = verdicts.pop(AS_THE_PAPER)
    turned = [
        f"{SIGNS[str(verdict)]} {name} ({signed(verdict.lead)})"
        for name, verdict in verdicts.items()
        if str(verdict) != str(first)
    ]
    return "<br>".join([f"**{brief(first)}**", *turned])


def unpadded(lines):
    """A cell can be long."""
    return "\n".join(f"| {' | '.join(line)} |" for line in [lines[0], ["---"] * len(lines[0]), *lines[1:]])


def two_verdicts(by_corpus):
    """Each cell has a line for each corpus."""
    lines = [["Table", "Method", "Level", "Over the paper's baseline", "The best simple rival", "Over that"]]
    for same_table in zip(*by_corpus, strict=True):
        for same_contest in zip(*(table_run.contests for table_run in same_table), strict=True):
            table = same_contest[0].table
            for level, (_, claim) in by_level(table.claims).items():
                judgements = zip(*(by_level(run.judgements)[level] for run in same_contest), strict=True)
                baseline, rival = ("<br>".join(brief(one.verdict) for one in same) for same in judgements)
                names = f"`{table.rows[0].method}`", f"`{table.row(claim.rival).method}`"
                lines.append([table.name, names[0], level, baseline, names[1], rival])
    return unpadded(lines)


def print_verdicts(run, corpora):
    by_corpus = []
    for corpus in map(rl.load_corpus, corpora):
        tables = [table for table in tables_for(corpus) if not run.tiny or table.name in TINY_TABLES]
        tables = [replace(table, changes=run.few(table.changes)) for table in tables]
        by_corpus.append(rerun(tables, corpus, jobs=run.size(None, 1), progress=True))
    if any(table_run.contests for table_run in by_corpus[0]):
        print("### Two verdicts for each method", two_verdicts(by_corpus), sep="\n\n", end="\n\n")
    for same_table in zip(*by_corpus, strict=True):
        first = same_table[0]
        labels = [table_run.dataset.corpus.label for table_run in same_table]
        lines = [["The paper's claim", "The paper's lead", *labels]]
        for claim in first.table.claims:
            found = (on_one_corpus(table_run, claim) for table_run in same_table)
            lines.append([claim.text, signed(first.table.lead(claim)), *found])
        parts = [f"### {first.table.name}", unpadded(lines), figures_table(first)]
        if first.costs:
            parts.append(costs_table(first))
        print("\n\n".join(parts), end="\n\n")


def words(run, fsdd, ukrainian=None):
    print_verdicts(run, filter(None, [fsdd, ukrainian]))


def sentences(run, an4):
    print_verdicts(run, [an4])


PARTS = [words, sentences]
