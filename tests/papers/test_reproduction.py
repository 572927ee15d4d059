import json
from dataclasses import replace

import numpy as np
import pytest
from support import copy_voices, robustlab

import robustlab as rl
from robustlab.experiments.cells import Cell
from robustlab.papers.judging import contest_tables, rerun
from robustlab.papers.published import published_tables, speech_for, tables_for
from robustlab.papers.reproduction import mean_gap

TABLES = {name: table for name, table in published_tables().items() if not table.on_sentences}
ON_SENTENCES = [table for table in published_tables().values() if table.on_sentences]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return copy_voices(tmp_path_factory.mktemp("three words"), lambda *parts: "{}_{}_{}.wav".format(*parts))


@pytest.fixture(scope="module")
def printed(folder, tmp_path_factory):
    # In the shared cache, another worker's run would leave no progress to show, or replace our timings.
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("ROBUSTLAB_CACHE", str(tmp_path_factory.mktemp("cache")))
        done = robustlab("reproduce", "--corpus", folder, "--json")
        assert done.returncode == 0 and "cell" in done.stderr, done.stderr
        yield {table["name"]: table for table in json.loads(done.stdout)}


@pytest.mark.slow
def test_json_has_every_cell_and_judges_every_claim_as_the_paper_did_and_with_changes(printed):
    assert list(printed) == list(TABLES)
    for name, table in printed.items():
        assert [(cell["row"], cell["column"]) for cell in table["cells"]] == TABLES[name].places
        for claim in TABLES[name].claims:
            conditions = [
                judgement["conditions"] for judgement in table["claims"] if judgement["text"] == claim.text
            ]
            assert conditions[0] == "paper" and len(set(conditions)) == len(conditions) > 2
        for judgement in table["claims"]:
            low, high = judgement["ci"]
            assert low < judgement["lead"] < high and judgement["bar"] == (
                -3 if judgement["test"] == "reaches" else 0
            )
            if min(abs(low - judgement["bar"]), abs(high - judgement["bar"])) > 0.01:
                if low > judgement["bar"]:
                    assert judgement["verdict"] == "holds"
                elif high < judgement["bar"]:
                    assert judgement["verdict"] == "fails"
                else:
                    assert judgement["verdict"] == "too close to call"


@pytest.mark.slow
def test_cells_and_leads_are_what_evaluate_gives(printed, folder):
    def accuracy(method, snr, **setting):
        return rl.evaluate(method, corpus=folder, noise="car", snr=snr, **setting).accuracy

    table = printed["MC-SNSC, car"]
    (cell,) = (cell for cell in table["cells"] if (cell["row"], cell["column"]) == ("VTS-1", "−5 dB"))
    assert (cell["paper"], cell["accuracy"]) == (36.93, round(accuracy("vts", -5, line="telephone"), 2))
    leads = {
        judgement["conditions"]: judgement["lead"]
        for judgement in table["claims"]
        if "VTS" in judgement["text"]
    }
    for conditions, setting in {
        "paper": {"line": "telephone"},
        "no telephone line": {},
        "new speakers, in five folds": {"line": "telephone", "split": "speaker-folds"},
    }.items():
        gains = [
            accuracy("mc-snsc", snr, a0=0.7, beta=-0.2, **setting) - accuracy("vts", snr, **setting)
            for snr in (5, 0, -5)
        ]
        assert leads[conditions] == pytest.approx(np.mean(gains), abs=0.01)


@pytest.mark.slow
def test_a_contest_gives_four_verdicts_that_evaluate_repeats(printed, folder):
    assert all(len(printed[name]["contests"]) == len(table.contests) for name, table in TABLES.items())
    contest = printed["SNMFCC"]["contests"][0]
    assert [claim["text"].removeprefix("Method 1 beats the ") for claim in contest["claims"]] == [
        "paper's baseline",
        "best simple rival",
        "paper's baseline, level unknown",
        "best simple rival, level unknown",
    ]
    claim, table = contest["claims"][-1], contest_tables(TABLES["SNMFCC"])[0]
    accuracies = [
        [
            rl.evaluate(row.method, corpus=folder, task="connected", snr=snr, **row.values).accuracy
            for snr in (15, 10, 5)
        ]
        for row in (table.row(claim["row"]), table.row(claim["rival"]))
    ]
    assert claim["lead"] == pytest.approx(np.subtract(*accuracies).mean(), abs=0.01)


@pytest.mark.slow
def test_a_change_that_does_not_touch_a_claim_is_not_reported_for_it(printed):
    touched = [
        judgement["text"]
        for judgement in printed["Multi-normalisation"]["claims"]
        if judgement["conditions"] == "no c0"
    ]
    assert touched == ["Normalisation beats MFCC in noise"]


@pytest.mark.slow
def test_table_4_stands_beside_our_times(printed):
    costs = printed["MC-SNSC, train"]["costs"]
    assert [cost["operations"] for cost in costs] == [43723, 47403] and all(
        c["microseconds"] > 0 for c in costs
    )


@pytest.mark.slow
def test_the_text_labels_what_is_the_papers_and_what_is_ours(printed, folder):
    report = rl.reproduce(folder, progress=False)
    verdicts = sum(report.count(f"| {word} ") for word in ("holds", "fails", "too close to call"))
    assert verdicts == sum(len(table.claims) for table in TABLES.values())
    (cell,) = (cell for cell in printed["Multi-normalisation"]["cells"] if cell["paper"] == 61.5)
    assert f"{cell['accuracy']:.1f} (61.5)" in report
    for text in (
        "`sdcn`‡",
        "The paper states:",
        "We infer:",
        "We chose:",
        "Over the best simple rival",
        "does not allow within-speakers",
        "47,403 (1.08×)",
    ):
        assert text in report
    assert report == rl.reproduce(folder, progress=False)


def test_an_interrupted_run_resumes(tiny, empty_cache, monkeypatch):
    run, ran = Cell.run, []

    def counted(cell, dataset):
        ran.append(cell.on(dataset).key)
        if len(ran) == 10:
            raise KeyboardInterrupt
        return run(cell, dataset)

    monkeypatch.setattr(Cell, "run", counted)
    with pytest.raises(KeyboardInterrupt):
        rl.reproduce(tiny, papers="snmfcc", jobs=1, progress=False)
    assert rl.reproduce(tiny, papers="snmfcc", jobs=1, progress=False).count("###") == 1
    assert len(ran) == len(set(ran)) + 1 > 20


def test_an_unknown_paper_is_named():
    with pytest.raises(rl.RobustlabError, match="Did you mean 'mc-snsc'"):
        rl.reproduce(papers="mcsnsc")


def test_each_table_is_run_on_its_own_kind_of_speech(strings, tiny, monkeypatch, tmp_path):
    def names(tables):
        return [table.name for table in tables]

    assert names(tables_for(strings)) == names(ON_SENTENCES)
    assert names(tables_for(tiny)) == names(tables_for(None)) == list(TABLES)
    with pytest.raises(rl.RobustlabError, match="holds sentences"):
        rl.reproduce(strings, papers="mc-snsc")
    with pytest.raises(rl.RobustlabError, match="set up for sentences"):
        speech_for(ON_SENTENCES[0], tiny)
    monkeypatch.setenv("ROBUSTLAB_SENTENCES", str(tmp_path))
    assert names(tables_for(None, ("snmfcc",))) == ["SNMFCC, on sentences", "SNMFCC"]


@pytest.mark.slow
def test_acero_and_sterns_baseline_is_matched_on_an4_and_their_methods_mend_it(an4):
    table = published_tables()["SDCN and CDCN, on sentences"]
    rows = [table.row(label) for label in ("BASE", "SDCN", "CDCN")]
    claims = [claim for claim in table.claims if claim.rival == "BASE" and claim.row in ("SDCN", "CDCN")]
    claims = [replace(claim, columns=["close → desk"]) for claim in claims if not claim.reaches]
    rows = [replace(row, paper=row.paper[:2]) for row in rows]
    part = replace(table, rows=rows, columns=table.columns[:2], claims=claims, changes={})
    (done,) = rerun([part], an4, jobs=1, progress=False)
    for place in part.places[:2]:
        assert done.results[place].accuracy == pytest.approx(part.figure(place), abs=8)
    assert done.results[place].params["rate"] == 16000 and done.results[place].n == 773
    assert [str(judgement.verdict) for judgement in done.judgements] == ["holds", "holds"]


def as_the_paper(name, corpus):
    return rerun([replace(TABLES[name], changes={}, contests=[])], corpus, jobs=None, progress=False)[0]


@pytest.mark.slow
def test_the_multi_normalisation_table_is_near_the_papers(fsdd):
    done = as_the_paper("Multi-normalisation", fsdd)
    assert done.results["Norm.", "0 dB"].accuracy >= 78 and done.results["MN", "0 dB"].accuracy >= 83
    assert mean_gap(done) < 7


@pytest.mark.slow
def test_the_cselt_table_is_near_the_papers(fsdd):
    assert mean_gap(as_the_paper("State-based Wiener", fsdd)) < 3
