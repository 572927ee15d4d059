import threading
import time

import numpy as np
import pytest
from page import Page
from support import VOICES, copy_voices

import robustlab as rl
from robustlab import panels, plots
from robustlab.compensation.models.hybrid import Network
from robustlab.plots.shared.names import label_of
from robustlab.widgets.controls import Choice, Slider

NAMES = [name for name in panels.__all__ if name not in ("explore", "setup")]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    words = {"1": "<b>$one", "6": "=six$", "7": "7"}
    return copy_voices(
        tmp_path_factory.mktemp("small"), lambda word, voice, take: f"{words[word]}/{voice}.wav"
    )


def assert_it_reads_at_a_glance(page):
    """The open tab keeps the rules in docs/development.md."""
    tab = page.board.tab
    plots_in_view = [plot for view in tab.views for plot in view.chart.plots]
    main = page.board.main_controls(tab)
    assert len(plots_in_view) <= 3, tab.name
    assert max(len(plot.legend_entries) for plot in plots_in_view) <= 5, tab.name
    assert all(view.chart.headline for view in tab.views), tab.name
    assert 1 <= len(main) <= 4, tab.name
    assert set(main) <= set(page.board.controls), tab.name
    assert any(page.board.controls[name].label.split(" (")[0] in tab.hint for name in main), tab.hint


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.slow
def test_every_control_at_both_ends_and_the_call_that_is_shown(name, small):
    function = getattr(panels, name)
    page = Page(function(corpus=small))
    described = " ".join(function.__doc__.split())
    assert all(f"``{control}``" in described for control in page.board.controls if control != "tab")
    assert len(page.board.tabs) == 1 or all(f'``"{tab}"``' in described for tab in page.board.tabs)
    moved = {"tab"}
    for tab in page.board.tabs.values():
        page.move(tab=tab.name)
        assert_it_reads_at_a_glance(page)
        for key, control in page.board.controls.items():
            if key not in moved and any(view.reads(key) for view in tab.views):
                moved.add(key)
                ends = [control.low, control.high] if isinstance(control, Slider) else []
                if isinstance(control, Choice):
                    # The last method has a network, which a screening would train ninety times.
                    ends = (
                        ["snmfcc"] if (name, key) == ("sensitivity", "method") else list(control.options)[-1:]
                    )
                for value in ends:
                    page.move(**{key: value}).panel.wait()
        for place in range(len(tab.views)):
            if name == "live" and tab.name != "Peaks":  # No call could draw a microphone's state.
                continue
            caption = eval(page.picture(place)["call"], {"plots": plots}).get_supxlabel().replace(r"\$", "$")
            assert "".join(caption.split()) == "".join(page.chart(place)["caption"].split())


def test_an_upload_is_named_and_outlives_a_refusal_which_leaves_no_answer():
    page = Page(panels.voice().set(method="vts")).settle()
    first, offered = page.chosen("recording"), len(page.state["controls"]["recording"]["options"])
    page.upload("me.flac", (VOICES / "5_female-us-4_2.flac").read_bytes(), piece=3000)
    assert page.chosen("recording") == "me.flac" and 'heard "5"' in page.chart()["headline"]
    assert "me.flac" in page.chart()["caption"] and "me.flac" in page.picture()["call"]

    page.upload("notes.txt", b"hello")
    assert page.picture()["chart"] is None and page.chosen("recording") == "notes.txt"
    assert page.picture()["error"]["message"].startswith("notes.txt: this is not audio")
    page.do("upload", b"", control="own_recording", name="long.wav", start=0, size=51 * 10**6)
    assert page.picture()["chart"] is None and "over the limit of 50 MB" in page.picture()["error"]["message"]

    page.ask(action={"do": "reset"}).move(method="vts")
    assert page.chosen("recording") == first
    assert [option["label"] for option in page.state["controls"]["recording"]["options"][:-offered]] == [
        "notes.txt",
        "me.flac",
    ]


def test_a_files_bytes_can_be_set_from_python():
    content = (VOICES / "5_female-us-4_2.flac").read_bytes()
    panel = panels.voice().set(method="vts", own_recording=content).wait()
    assert panel.values["recording"] == content
    assert isinstance(panel.set(own_recording=None).wait().values["recording"], str)


def test_the_showdown_groups_its_methods_and_clicks_through_to_a_wrong_file(voices, registry):
    rl.register(rl.Method(name="mine", summary="My own"))
    page = Page(panels.showdown(["mfcc", "vts"], corpus=voices)).settle()
    options = page.state["controls"]["methods"]["options"]
    assert options[0]["group"] == "Your own" and all(option["help"] for option in options)
    assert len({option["group"] for option in options}) == 9

    assert page.do("click", view=0, at=[0, 33, 100]).panel.values["snr"] is None
    assert page.do("click", view=0, at=[0, 1, 5]).panel.values["method"] == "mfcc"
    mistake = rl.evaluate("mfcc", corpus=voices, snr=0).mistakes[0]
    (reference,), (hypothesis,) = mistake.spoken, mistake.heard
    page.do("click", view=1, at=[0, int(hypothesis), int(reference)])
    assert page.chart()["headline"] == f'Said "{reference}", heard "{hypothesis}"'


def test_the_showdowns_map_ranks_by_the_mean_of_what_evaluate_gives(tiny):
    page = Page(panels.showdown(["mfcc", "vts", "matched"], corpus=tiny)).move(tab="Map", snr=5)
    (plot,) = page.settle().board.tab.views[0].chart.plots
    rows = dict(zip(plot.y.readings, plot.marks[0].values, strict=True))
    conditions = [{"noise": noise, "snr": 5} for noise in ("white", "babble", "car")]
    conditions += [{"channel": channel} for channel in (rl.Room(rt60=0.4, drr=3), rl.Room(rt60=1, drr=-3))]
    conditions += [{"channel": "desk"}, {"channel": "telephone"}]
    expected = [rl.evaluate("vts", corpus=tiny, **condition).accuracy for condition in conditions]
    assert list(rows["VTS"]) == pytest.approx([*expected, sum(expected) / 7])
    means = [row[-1] for row in rows.values()]
    assert means == sorted(means) and "Matched training†" in rows
    assert page.chart()["headline"].startswith(plot.y.readings[-1])


@pytest.mark.slow
def test_the_showdowns_map_has_room_for_every_method(tiny, registry):
    rl.register(rl.Method(name="mine"))
    page = Page(panels.showdown(corpus=tiny)).move(tab="Map", ranked="all")
    assert page.chart()["headline"]
    left, right = page.board.tab.views[0].chart.plots
    assert {*left.y.readings, *right.y.readings} == set(map(label_of, rl.methods().values()))
    # Row 0 is the lowest, and the highest is left blank for the columns' names.
    means = [mean for plot in (right, left) for mean in plot.marks[0].values[:-1, -1]]
    assert len(means) == len(rl.methods())
    assert (np.diff(means) >= 0).all()


def test_a_click_on_a_word_of_a_sentence_plays_that_word(few_strings):
    number = next(number for number, item in enumerate(few_strings.test, 1) if len(item.words) > 2)
    page = Page(panels.sentences(corpus=few_strings)).move(string=number, snr=None).settle()
    boxes = [
        mark
        for mark in page.board.tab.views[0].chart.plots[1].marks
        if getattr(mark, "label", "") == "reference"
    ]
    middle, width = boxes[1].x[0], boxes[1].width
    word, whole = (page.board.sound(page.board.values, start) for start in (middle, 0))
    gap = 0.006 * len(whole.clean) / whole.rate
    assert len(word.clean) / word.rate == pytest.approx(width + gap, abs=0.001)
    assert len(whole.clean) / whole.rate == pytest.approx(few_strings.test[number - 1].seconds)


def test_connected_words_opens_on_an_error_and_totals_them(voices):
    page = Page(panels.connected(corpus=voices)).settle()
    counts = rl.evaluate("vts", corpus=voices, snr=0, task="connected").error_counts().values()
    notes = [mark["text"] for mark in page.chart(1)["plots"][0]["marks"] if mark["kind"] == "note"]
    assert notes == list(map(str, counts))
    assert "no error" not in page.chart()["headline"]


def test_leaving_a_network_does_not_wait_for_its_training(small, monkeypatch):
    begun, finished = threading.Event(), []

    def slow_stages(self, data):
        for _ in range(600):
            begun.set()
            time.sleep(0.05)
            yield {"losses": [1.0]}
        finished.append(True)

    monkeypatch.setattr(Network, "stages", slow_stages)
    monkeypatch.setattr("robustlab.caching.memory._unfinished", {})
    monkeypatch.setattr("robustlab.recognition.fitting.recalled", lambda key: None)
    page = Page(panels.voice(corpus=small)).settle().ask(changes={"method": "neural"})
    begun.wait()
    assert page.move(method="vts").chart()["headline"].startswith("VTS heard") and not finished


@pytest.mark.parametrize(
    "name", ["normalisation", "features", "shift", "recognition", "model_means", "viterbi"]
)
@pytest.mark.slow
def test_a_panel_of_one_utterance_opens_on_a_corpus_of_sentences(name, few_strings):
    page = Page(getattr(panels, name)(corpus=few_strings))
    for tab in page.board.tabs.values():
        page.move(tab=tab.name)
        assert all(view.chart.headline for view in tab.views), tab.name
