"""The papers' part of docs/results.md: `python benchmarks/verdicts.py FSDD_FOLDER OTHER_CORPUS`."""

import sys

from robustlab.papers.judging import AS_THE_PAPER
from robustlab.papers.published import PAPERS
from robustlab.papers.reproduction import SIGNS, brief, costs_table, figures_table, reruns, signed


def on_one_corpus(table_run, claim):
    """The verdict under the paper's conditions, and the changes that turn it."""
    verdicts = {
        judgement.conditions: judgement.verdict
        for judgement in table_run.judgements
        if judgement.claim == claim
    }
    first = verdicts.pop(AS_THE_PAPER)
    turned = [
        f"{SIGNS[str(verdict)]} {name} ({signed(verdict.lead)})"
        for name, verdict in verdicts.items()
        if str(verdict) != str(first)
    ]
    return "<br>".join([f"**{brief(first)}**", *turned])


def main(*corpora):
    for same_table in zip(*(reruns(corpus, PAPERS, None, True) for corpus in corpora), strict=True):
        first = same_table[0]
        lines = [
            [
                "The paper's claim",
                "The paper's lead",
                *(table_run.dataset.corpus.label for table_run in same_table),
            ]
        ]
        for claim in first.table.claims:
            found = (on_one_corpus(table_run, claim) for table_run in same_table)
            lines.append([claim.text, signed(first.table.lead(claim)), *found])
        lines.insert(1, ["---"] * len(lines[0]))
        verdicts = "\n".join(f"| {' | '.join(line)} |" for line in lines)  # Unpadded: a cell can be long.
        parts = [f"### {first.table.name}", verdicts, figures_table(first)]
        if first.costs:
            parts.append(costs_table(first))
        print("\n\n".join(parts), end="\n\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
