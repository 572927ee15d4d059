"""The three rules of reading a corpus, each on random corpora in every layout."""

import tempfile
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import corpus_layouts as layouts
import numpy as np
import pytest
from corpus_layouts import LAYOUTS, RATE, WITH_FIELDS, corpora, hear, record, sound_of, write
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import robustlab as rl
from robustlab.core.errors import CorpusError
from robustlab.corpora.recordings import decoded

pytestmark = pytest.mark.filterwarnings("ignore::robustlab.RobustlabWarning")

IN_MEMORY = [layouts.dicts, layouts.dataset_dict]


def seeded(examples):
    return settings(
        max_examples=examples,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.too_slow],
    )


@contextmanager
def folder():
    with tempfile.TemporaryDirectory() as name:
        (Path(name) / "corpus").mkdir()
        yield Path(name).resolve() / "corpus"


def corpus_for(layout, data):
    return data.draw(corpora(single_words=layout is layouts.word_folders))


@pytest.mark.parametrize("layout", LAYOUTS)
@seeded(8)
@given(data=st.data())
def test_a_perfect_recogniser_makes_no_error(layout, data):
    said = corpus_for(layout, data)
    kinds = [None, "sentences", *(["words"] if all(item.words for item in said) else [])]
    with folder() as root:
        result = rl.evaluate(
            rl.External(hear), corpus=layout(root, said, {}), kind=data.draw(st.sampled_from(kinds))
        )
    tested = [item for item in said if item.split == "test" or layout is layouts.ljspeech]
    assert result.wer == 0
    assert result.n == sum(len(item.words) for item in tested)
    assert len(result.trials) == len(tested)


@pytest.mark.parametrize("layout", LAYOUTS)
@seeded(8)
@given(data=st.data())
@pytest.mark.slow
def test_every_layout_gives_the_same_recordings(layout, data):
    said = corpus_for(layout, data)
    with folder() as root:
        corpus = rl.load_corpus(layout(root, said, {}))
        found = {
            np.round(decoded(item)[0] * 2**15).astype(np.int16).tobytes(): item for item in corpus.recordings
        }
    read = [found[item.samples.tobytes()] for item in said]
    assert len(corpus.recordings) == len(said)
    assert corpus.skipped + corpus.ignored == ()
    assert {item.rate for item in read} == {RATE}
    if layout is not layouts.word_folders:
        assert [item.transcript for item in read] == [item.text for item in said]
    if layout is not layouts.ljspeech:  # It has neither speakers nor splits.
        assert [item.speaker for item in read] == [item.speaker for item in said]
        assert [item.is_test for item in read] == [item.split == "test" for item in said]
    says_sentences = layout in (layouts.sphinx, layouts.librispeech) and any(len(i.words) > 1 for i in said)
    rows = rl.load_corpus(layouts.dicts(None, said, {}), kind="sentences" if says_sentences else None)
    assert corpus.kind == rows.kind
    assert [item.words for item in read] == [rows[item.id].words for item in said]


def a_column(layout, root, said):
    return layout(root, said, {"mood": "calm"}), "mood"


def a_repeated_id(layout, root, said):
    return layout(root, [*said, replace(said[-1], text="stop stop")], {}), "twice"


def a_file_beside_a_recording(layout, root, said):
    corpus = layout(root, said, {})
    write(max(root.rglob("*.[wf][al][va]*")).with_suffix(".TextGrid"), ["mood"])
    return corpus, ".TextGrid"


def a_list(layout, root, said):
    corpus = layout(root, said, {})
    files = [file.relative_to(root).as_posix() for file in root.rglob("*.[wf][al][va]*")]
    write(root / "corrections.lst", [f"{file} stop" for file in files])
    return corpus, "corrections.lst"


def a_recording_that_is_not_listed(layout, root, said):
    corpus = layout(root, said, {})
    record(max(root.rglob("*.[wf][al][va]*")).with_name("stray.wav"), sound_of(["stop"]))
    return corpus, "stray.wav"


FOLDERS = [layout for layout in LAYOUTS if layout not in (*IN_MEMORY, layouts.data_frame, layouts.semicolons)]
WITHOUT_IDS = [layouts.sidecars, layouts.word_folders, layouts.nemo]
SURPRISES = {
    a_column: WITH_FIELDS,
    a_repeated_id: [layout for layout in LAYOUTS if layout not in WITHOUT_IDS],
    a_file_beside_a_recording: [layout for layout in LAYOUTS if layout not in IN_MEMORY],
    a_list: FOLDERS,
    a_recording_that_is_not_listed: [layout for layout in FOLDERS if layout is not layouts.word_folders],
}


@pytest.mark.parametrize(
    ("surprise", "layout"), [(surprise, layout) for surprise, each in SURPRISES.items() for layout in each]
)
@seeded(3)
@given(data=st.data())
@pytest.mark.slow
def test_nothing_is_passed_over_in_silence(surprise, layout, data):
    said = corpus_for(layout, data)
    with folder() as root, warnings.catch_warnings(record=True, action="always") as caught:
        corpus, culprit = surprise(layout, root, said)
        try:
            rl.load_corpus(corpus)
        except CorpusError as error:
            assert culprit in str(error)
            return
    assert any(culprit in str(warning.message) for warning in caught)
