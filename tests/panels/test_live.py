import base64
import gzip
import json

import numpy as np
import pytest
import soxr
from page import Page
from support import spoken

import robustlab as rl
from robustlab import panels
from robustlab.audio.conditions import Condition
from robustlab.core.errors import ParameterError
from robustlab.panels.live_demo.answers import Voices
from robustlab.panels.live_demo.listening import Listener
from robustlab.panels.live_demo.takes import Takes, words_typed
from robustlab.widgets.precomputed import recorded

RATE = 44100


class Room(Page):
    """A page with a microphone, in a faint hiss."""

    random = np.random.default_rng(0)

    def hear(self, samples):
        sound = soxr.resample(samples, 8000, RATE).astype("<f4")
        sound += 3e-4 * self.random.standard_normal(len(sound), "f")
        for block in np.array_split(sound, len(sound) // 10_000 + 1):
            self.ask(block.tobytes(), action={"do": "hear", "control": "microphone", "rate": RATE})
        return self.settle()

    def say(self, *words, take=0):
        return self.hear(np.concatenate([np.pad(spoken(word, take=take), 4000) for word in words]))

    def close(self):
        return self.do("hear", control="microphone", rate=None)

    @property
    def headlines(self):
        return [self.chart(place)["headline"] for place in range(len(self.board.tab.views))]

    @property
    def failure(self):
        return self.state["error"]["message"]


@pytest.fixture
def room(voices):
    return Room(panels.live(corpus=voices)).settle()


def test_words_appear_at_each_pause_and_follow_the_noise(room):
    assert room.headlines[0] == "Microphone off"
    assert room.say("3", "1").headlines == ["Listening", "mfcc: 3 · 1", "robust: 3 · 1"]
    assert room.hear(spoken("4")).headlines == ["Speech", "mfcc: 3 · 1 · …", "robust: 3 · 1 · …"]
    assert room.close().headlines == ["Microphone off", "mfcc: 3 · 1 · 4", "robust: 3 · 1 · 4"]
    _, plain, robust = room.move(snr=8).headlines
    assert plain != "mfcc: 3 · 1 · 4" and robust.replace("?", "") == "robust: 3 · 1 · 4"
    assert room.do("play", which="noisy", **{"from": 0}).outbox[-1].startswith(b"RIFF")
    room.press("Open in the peak debugger")
    assert room.board.tab.name == "Peaks" and "your last utterance" in room.chart()["caption"]


def test_several_words_in_a_breath_are_a_string_and_a_hiss_or_a_click_is_none(room, random):
    room.hear(np.pad(np.concatenate([spoken(word) for word in "902"]), 4000))
    assert room.headlines[2] == "robust: 9 0 2"
    room.hear(np.pad(0.1 * random.standard_normal(3000) * np.hanning(3000), 4000))
    room.hear(np.pad(random.standard_normal(40), 4000))
    assert room.headlines[2] == "robust: 9 0 2" and "passed over" in room.chart()["caption"]


def test_the_picture_scrolls_and_its_marks_and_noise_follow_the_sliders(room):
    def drawn():
        (plot,) = room.board.tab.views[0].chart.plots
        heat, peaks = plot.marks
        return plot.x.high, heat.values, len(peaks.x)

    end, levels, peaks = (room.say("5"), drawn())[1]
    assert (room.move(peak_threshold=8), drawn())[1][2] < peaks
    _, noisy, _ = (room.move(snr=0), drawn())[1]
    assert np.median(noisy) > np.median(levels) + 20
    later, scrolled, _ = (room.hear(np.zeros(4000)), drawn())[1]
    assert later == pytest.approx(end + 0.5)
    np.testing.assert_allclose(scrolled[:, 10:200], noisy[:, 60:250], atol=0.5)


def teach(room, words="так, ні, lights on"):
    room.move(tab="Teach", words=words, takes=2)
    assert room.headlines[1] == 'Open the microphone, and say "так"'
    return room.say("1", "6", "7").say("1", "6", "7", take=1)


@pytest.mark.slow
def test_it_learns_any_words_from_a_few_takes_and_stores_nothing(empty_cache, room):
    before = sorted(empty_cache.rglob("*"))
    assert teach(room).headlines[1] == "All are in. Press Train"
    room.press("Train").say("7", "1", "6", take=2)
    assert room.headlines[2].replace("?", "") == "robust: lights on · так · ні"
    assert "Trained on your takes" in room.chart(2)["caption"]
    room.do("still", b"a picture of the voice", text="words")
    assert sorted(empty_cache.rglob("*")) == before and room.panel._still._picture is None


def test_a_take_is_heard_and_redone(room):
    teach(room).close().do("click", view=room.board.views.index(room.board.tab.views[1]), at=[0, 1.2, 0.9])
    assert room.chosen("take") == '"ні", take 1'
    first = room.outbox[-1]
    assert room.press("Redo").headlines[1].endswith('say "ні"') and "6 of 6" in room.chart(1)["caption"]
    room.say("6", take=3).do("play", which="clean", **{"from": 0})
    assert room.outbox[-1] != first and room.headlines[1].startswith("All are in")


def test_no_failure_or_reset_loses_a_take(room, monkeypatch, tmp_path):
    teach(room).move(words="так, ні, lights on, more")
    assert "no take yet of more" in room.press("Train").failure
    assert "no take yet of more" in room.hear(np.zeros(800)).failure  # The sound does not wipe the message.
    room.move(words="так, ні, lights on")
    with monkeypatch.context() as broken:
        broken.setattr("robustlab.panels.live_demo.answers.train", None)
        assert "TypeError" in room.press("Train").failure
    assert "Type your name" in room.press("Save").failure
    (tmp_path / "file").touch()
    assert "cannot be made" in room.move(speaker="Ana", folder=str(tmp_path / "file")).press("Save").failure
    assert "not saved" in room.press("Forget all").state["remark"]
    room.do("reset").move(words="так, ні, lights on", takes=2)
    assert "6 of 6" in room.chart(1)["caption"]
    assert "0 of 6" in room.press("Forget all").chart(1)["caption"]


def test_saved_takes_are_a_corpus_and_folders_pool(room, tmp_path):
    teach(room).move(speaker="Ana María", folder=str(tmp_path)).press("Save").press("Save")
    assert "6 takes are in" in room.state["remark"]
    alone = rl.load_corpus(tmp_path)
    assert (alone.recordings.words, len(alone.recordings)) == (("lights on", "ні", "так"), 6)
    assert rl.evaluate("mfcc", corpus=alone, gaussians=1, variance_floor=0.5).accuracy == 100

    room.press("Forget all").say("1", "6", "7", take=2).press("Save")
    room.press("Forget all").say("1", "6", "7", take=3).move(speaker="Bo").press("Save")
    pooled = rl.load_corpus(tmp_path).recordings
    assert (pooled.words, len(pooled.speakers), len(pooled)) == (alone.recordings.words, 2, 12)


@pytest.mark.parametrize("text", [None, "one", "one One 1", "a/b c", "a_b c", ".. c", "x" * 41 + " c"])
def test_words_that_would_not_make_a_corpus_are_refused(text):
    with pytest.raises(ParameterError):
        words_typed(text)


@pytest.mark.slow
def test_three_takes_through_the_microphone_recognise_each_of_fsdds_speakers(fsdd, random):
    def heard(item):
        """FSDD's files are trimmed, so a faint room is put around each."""
        word = item.utterance()
        sound = np.pad(word.samples[slice(*word.spans[0])], 4000)
        return Listener().hear(np.float32(sound + 3e-4 * random.standard_normal(len(sound))), 8000)

    right = []
    for speaker in fsdd.train.speakers:
        takes = Takes()
        for word in fsdd.train.words:
            files = (
                file
                for item in fsdd.train
                if (item.speaker, item.word) == (speaker, word)
                for file in heard(item)
            )
            for take in range(3):
                takes.keep((word, take), next(files))
        recogniser = Voices(takes.corpus(fsdd.train.words), are_takes=True).recogniser("robust", Condition())
        for item in fsdd.test:
            if item.speaker == speaker:
                right.append([recogniser.recognize(file).word for file in heard(item)] == [item.word])
    assert np.mean(right) >= 0.97


def test_the_book_leaves_out_the_tab_that_needs_a_microphone(tiny):
    packed = recorded(panels.live(corpus=tiny), [{"snr": [0]}])
    book = json.loads(gzip.decompress(base64.b64decode(packed)))
    assert [tab["name"] for tab in book["plan"]["tabs"]] == ["Listen", "Peaks"]
    assert len(book["settings"]) == 4 and all(setting["sounds"] for setting in book["settings"])
