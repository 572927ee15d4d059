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
from robustlab.charts.chart import Line, Note
from robustlab.core.errors import ParameterError
from robustlab.panels.live_demo import panel
from robustlab.panels.live_demo.answers import Takes, Voices, words_typed
from robustlab.panels.live_demo.listening import Listener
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


@pytest.mark.slow
def test_words_appear_at_each_pause_and_follow_the_noise(room):
    assert room.headlines[0] == "The microphone is off: this is an example recording"
    assert room.say("3", "1").headlines == ["Listening", 'MFCC heard "3 · 1"', 'Robust heard "3 · 1"']
    assert room.hear(spoken("4")).headlines == [
        "Speech",
        'MFCC heard "3 · 1 · …"',
        'Robust heard "3 · 1 · …"',
    ]
    assert room.close().headlines == [
        "The microphone is off",
        'MFCC heard "3 · 1 · 4"',
        'Robust heard "3 · 1 · 4"',
    ]
    _, plain, robust = room.move(snr=8).headlines
    assert plain != 'MFCC heard "3 · 1 · 4"' and robust.replace("?", "") == 'Robust heard "3 · 1 · 4"'
    assert room.do("play", which="noisy", **{"from": 0}).outbox[-1].startswith(b"RIFF")
    room.press("Open in the peak debugger")
    assert room.board.tab.name == "Peaks" and "your last utterance" in room.chart()["caption"]


def test_the_debugger_says_that_it_opens_without_noise(tiny):
    page = Page(panels.live(corpus=tiny)).move(tab="Peaks")
    assert page.panel.values["snr"] is None
    assert page.chart()["headline"].startswith("No noise is added yet")
    assert page.move(snr=0).chart()["headline"].startswith("The detector keeps")


def test_several_words_in_a_breath_are_a_string_and_a_hiss_or_a_click_is_none(room, random):
    room.hear(np.pad(np.concatenate([spoken(word) for word in "902"]), 4000))
    assert room.headlines[2] == 'Robust heard "9 0 2"'
    room.hear(np.pad(0.1 * random.standard_normal(3000) * np.hanning(3000), 4000))
    room.hear(np.pad(random.standard_normal(40), 4000))
    assert room.headlines[2] == 'Robust heard "9 0 2"' and "passed over" in room.chart()["caption"]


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
    assert teach(room).headlines[1] == "All takes are recorded. Press Train"
    room.press("Train").say("7", "1", "6", take=2)
    assert room.headlines[2].replace("?", "") == 'Robust heard "lights on · так · ні"'
    assert "Trained on your takes" in room.chart(2)["caption"]
    room.do("still", b"a picture of the voice", text="words")
    assert sorted(empty_cache.rglob("*")) == before and room.panel._still._picture is None


def test_the_word_to_say_stands_large_above_the_takes(room):
    room.move(tab="Teach", words="yes no", takes=2).say("1")
    (plot,) = room.board.tab.views[1].chart.plots
    (word,) = (mark for mark in plot.marks if isinstance(mark, Note))
    assert word.text == "no"
    assert word.size > 5
    assert 2.5 < word.y < plot.y.high


def test_a_take_is_heard_and_redone(room):
    teach(room).close().do("click", view=room.board.views.index(room.board.tab.views[1]), at=[0, 1.2, 0.9])
    assert room.chosen("take") == '"ні", take 1'
    first = room.outbox[-1]
    assert room.press("Redo").headlines[1].endswith('say "ні"') and "6 of 6" in room.chart(1)["caption"]
    room.say("6", take=3).do("play", which="clean", **{"from": 0})
    assert room.outbox[-1] != first and room.headlines[1].startswith("All takes are recorded")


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
    room.do("reset")
    assert "6 of 6" in room.chart(1)["caption"]


def test_forget_all_acts_only_while_its_warning_is_in_view(room):
    assert teach(room).press("Forget all").state["remark"].startswith("Not saved: 6 takes")
    assert room.move(takes=1).move(takes=2).state["remark"] is None
    assert "6 of 6" in room.press("Forget all").chart(1)["caption"]
    assert "6 of 6" in room.do("press", label="Forget all", doubleClick=True).chart(1)["caption"]
    assert "0 of 6" in room.press("Forget all").chart(1)["caption"]


def test_saved_is_said_only_until_the_next_take(room, tmp_path):
    teach(room).move(takes=3, speaker="Ana", folder=str(tmp_path)).press("Save")
    assert room.hear(np.zeros(800)).state["remark"].startswith("Saved 6 takes")
    assert room.say("1", take=2).state["remark"] is None


def options(room, control):
    return [option["label"] for option in room.state["controls"][control]["options"]]


def test_forget_all_takes_the_model_and_every_take_with_it(room):
    teach(room).move(method="mfcc", other_method="mfcc").press("Train")
    assert (room.chosen("voices"), room.chosen("recording")) == ("your takes", "one of your takes")
    room.move(tab="Teach").press("Forget all").press("Forget all").move(tab="Listen")
    assert options(room, "voices") == ["the corpus"]
    assert "one of your takes" not in options(room, "recording")
    assert "Trained on built-in voices" in room.chart(1)["caption"]


def test_the_panels_of_a_kernel_have_the_same_takes(voices, monkeypatch):
    monkeypatch.setattr(panel, "get_ipython", lambda: "a notebook's shell")
    monkeypatch.setattr(panel, "_taught_in_this_kernel", panel._Taught())
    first = teach(Room(panels.live(corpus=voices))).move(other_method="mfcc").press("Train")
    second = Room(panels.live(corpus=voices)).move(tab="Teach")
    assert "6 of 6" in second.chart(1)["caption"]
    assert options(second, "voices") == ["the corpus", "your takes"]
    assert second.do("still", b"a picture of a take", text="takes").panel._still._picture is None
    second.press("Forget all").press("Forget all")
    assert options(first.move(snr=20), "voices") == ["the corpus"]


def saved_in(folder):
    return {file.name: file.read_bytes() for file in folder.rglob("*.wav")}


def test_a_take_that_was_saved_and_then_redone_or_deleted_leaves_the_corpus(room, tmp_path):
    teach(room).move(speaker="Ana", folder=str(tmp_path)).press("Save")
    before = saved_in(tmp_path)
    room.move(take='"ні", take 1').press("Redo").say("6", take=3).press("Save")
    after = saved_in(tmp_path)
    assert after.keys() == before.keys()
    assert [name for name in before if before[name] != after[name]] == ["ні_Ana_0.wav"]

    assert "Press Save to remove its file" in room.press("Delete take").state["remark"]
    assert "Click the take" in room.press("Delete take").failure  # A double click deletes only one.
    assert "Removed 1 take" in room.press("Save").state["remark"]
    assert saved_in(tmp_path).keys() == before.keys() - {"ні_Ana_0.wav"}
    assert room.headlines[1] == 'Say "ні"'


def test_save_leaves_alone_a_file_that_is_not_as_it_wrote_it(room, tmp_path):
    teach(room).move(speaker="Ana", folder=str(tmp_path)).press("Save")
    (tmp_path / "Ana/ні_Ana_0.wav").write_bytes(b"edited by hand")
    room.move(take='"ні", take 1').press("Delete take").press("Save")
    assert saved_in(tmp_path)["ні_Ana_0.wav"] == b"edited by hand"


def test_every_take_is_shown_and_those_of_unlisted_words_are_not_saved(room, tmp_path):
    teach(room).move(words="так, ні", takes=1, speaker="Ana", folder=str(tmp_path))
    (plot,) = room.board.tab.views[1].chart.plots
    assert {mark.label: len(mark.x) for mark in plot.marks if isinstance(mark, Line)} == {
        "recorded": 4,
        "next": 0,
        "word not listed": 2,
    }
    assert plot.y.high > 2
    assert "Left out 2 takes" in room.press("Save").state["remark"]
    assert {name.partition("_")[0] for name in saved_in(tmp_path)} == {"так", "ні"}
    assert room.press("Forget all").state["remark"].startswith("Not saved: 2 takes")
    room.do("click", view=room.board.views.index(room.board.tab.views[1]), at=[0, 2, 2])
    assert room.chosen("take") == '"lights on", take 2'


def test_saved_takes_are_a_corpus_and_folders_pool(room, tmp_path):
    teach(room).move(speaker="Ana María", folder=str(tmp_path)).press("Save").press("Save")
    assert "Saved 6 takes" in room.state["remark"]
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
    packed = recorded(panels.live(corpus=tiny), [{"snr": [10]}])
    book = json.loads(gzip.decompress(base64.b64decode(packed)))
    assert [tab["name"] for tab in book["plan"]["tabs"]] == ["Listen", "Peaks"]
    assert len(book["settings"]) == 4 and all(setting["sounds"] for setting in book["settings"])
