"""Recordings of more than one word, joined here and not by the package."""

import json

import jiwer
import numpy as np
import pytest
import soundfile
from support import named, spoken

import robustlab as rl
from robustlab.cli import main

pytestmark = pytest.mark.slow  # Most need a recogniser that is trained on all of FSDD.


@pytest.fixture(scope="module")
def recogniser(fsdd):
    return rl.train(corpus=fsdd)


def joined(items, pause):
    gap = np.zeros(int(8000 * pause))
    return np.concatenate([part for item in items for part in (gap, soundfile.read(item.source)[0])][1:])


@pytest.mark.parametrize("pause", [0, 0.1, 0.3, 1.5])
@pytest.mark.parametrize("noise", [0, 0.02])
def test_two_words_are_never_one_sure_word(recogniser, fsdd, pause, noise, random):
    for first, second in ("16", "77", "05", "82"):
        pair = np.pad(joined([named(fsdd, f"{word}_jackson_0.wav") for word in (first, second)], pause), 4000)
        recognition = recogniser.recognize(pair + noise * random.standard_normal(len(pair)), rate=8000)
        assert (recognition.several, recognition.sure, recognition.confidence) == (True, False, 0)
        assert "several words" in str(recognition)


def test_one_word_is_not_several(recogniser, fsdd, random):
    assert not any(recogniser.recognize(item).several for item in fsdd.test[::3])
    word = joined(fsdd.test[:1], 0)
    breath = 0.03 * word.std() * random.standard_normal(2000)
    assert recogniser.recognize(np.r_[breath, np.zeros(4000), word], rate=8000).sure


def test_an_unseen_speakers_one_word_is_rarely_several(recogniser, voices):
    assert np.mean([recogniser.recognize(item).several for item in voices.test]) <= 0.01


@pytest.mark.parametrize("pause", [0, 0.3])
@pytest.mark.parametrize("by_speaker", [True, False])
def test_strings_are_transcribed(recogniser, fsdd, pause, by_speaker, random):
    shuffled = [fsdd.test[index] for index in random.permutation(300)[:150]]
    if by_speaker:
        shuffled.sort(key=lambda item: item.speaker)
    strings = [shuffled[start : start + 5] for start in range(0, len(shuffled), 5)]
    hypotheses = [
        str(recogniser.recognize(joined(string, pause), rate=8000, task="connected")) for string in strings
    ]
    assert jiwer.wer([" ".join(item.word for item in string) for string in strings], hypotheses) <= 0.05


def test_a_long_recording_is_taken_in_parts_and_loses_nothing(recogniser, fsdd):
    recordings = [item for item in fsdd.test if item.speaker == "george"]
    transcript = recogniser.recognize(joined(recordings, 0.5), rate=8000, task="connected")
    assert transcript.words == [item.word for item in recordings]


def test_the_command_line(tmp_path, capsys):
    file = str(tmp_path / "two.wav")
    soundfile.write(file, np.r_[spoken("1"), np.zeros(2400), spoken("6")], 8000)
    assert main(["recognize", file, "--json"]) == 0
    out, err = capsys.readouterr()
    assert (
        json.loads(out)[0].items() >= {"several": True, "sure": False}.items() and "--task connected" in err
    )
    assert main(["recognize", file, "--task", "connected", "--json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["words"] == ["1", "6"]
    with pytest.raises(rl.RobustlabError, match="Did you mean 'connected'"):
        rl.train().recognize(file, task="conected")
