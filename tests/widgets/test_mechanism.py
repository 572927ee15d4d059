import gc
import io
import threading
import time

import numpy as np
import pytest
import soundfile
from node import SCRIPTS, node
from page import Page

import robustlab as rl
from robustlab import panels
from robustlab.charts.chart import Axis, Chart, Line, Plot
from robustlab.charts.drawing import figure_function
from robustlab.core.parameters import Parameter
from robustlab.core.threads import in_turn
from robustlab.panels.shared.standard_controls import integer_slider
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Slider
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import View, slow_step_lock


def chart(level):
    line = Line([0, 1], [level, level], "level")
    return Chart([Plot("level", Axis("x", 0, 1), Axis("y", 0, 100), [line])], str(level))


def page_of(*functions, **actions):
    tabs = [Tab(str(index), [View(figure_function(draw))], actions) for index, draw in enumerate(functions)]
    return Page(Panel(Board({"level": integer_slider("Level", 1, low=0, high=100)}, tabs)))


def test_the_javascript():
    assert "# fail 0" in node("--test", "--test-reporter=tap", *sorted(SCRIPTS.glob("*.test.mjs")))


def test_a_slow_picture_blocks_no_control_and_the_last_position_wins():
    gate, drawn = threading.Event(), []

    def slow(*, level=0):
        gate.wait()
        drawn.append(level)
        return chart(level)

    page = page_of(slow)
    for level in range(2, 50):
        page.panel.set(level=level)
    assert page.ask().state["status"][0]["busy"]
    gate.set()
    assert (
        page.settle().chart()["caption"] == "49" and len(drawn) <= 2 and not page.state["status"][0]["busy"]
    )


def test_stop_halts_and_a_move_goes_on():
    started, gate, steps = threading.Event(), threading.Event(), []

    def stepwise(*, level=0):
        for step in range(5):
            steps.append(step)
            yield chart(step)
            started.set()
            gate.wait()

    page = page_of(stepwise)
    started.wait()
    page.ask(action={"do": "stop"})
    gate.set()
    assert page.settle().state["status"][0]["stopped"] and steps == [0, 1] and not page.picture()["cacheable"]
    assert page.move(level=2).chart()["caption"] == "4" and page.picture()["cacheable"]


def test_the_old_curve_stays_faint_while_the_new_one_is_computed():
    gate = threading.Semaphore(1)

    def stepwise(*, level=0):
        yield chart(np.nan)
        gate.acquire()
        yield chart(level)

    page = page_of(stepwise).settle()
    page.ask(changes={"level": 2}).board.views[0].wait(for_any=True)
    assert [mark["faint"] for mark in page.ask().chart()["plots"][0]["marks"]] == [True, False]
    gate.release()
    assert [mark["faint"] for mark in page.settle().chart()["plots"][0]["marks"]] == [False]


def test_other_positions_are_computed_ahead_and_change_nothing():
    page = page_of(lambda *, level=0: chart(100 // level)).settle()
    for _ in range(500):
        received = [picture["tokens"] for picture in page.ahead]
        wanted = [[0, "level", level] for level in (0, 2, 4) if [level] not in received]
        if wanted:
            time.sleep(0.01)
        page.ask(ahead=wanted)
    failed, *sent = page.ahead
    assert [picture["chart"]["caption"] for picture in sent] == ["50", "25"] and not failed["cacheable"]
    assert page.chart()["caption"] == "100" and page.panel.wait().values == {"level": 1}


def stepwise_chart(*, level=0):
    yield chart(np.nan)
    yield chart(level)


def test_a_slow_picture_answers_a_move_that_no_quick_one_reads(monkeypatch):
    def late(*, level=0):
        time.sleep(0.05)
        yield chart(level)

    monkeypatch.setattr("robustlab.widgets.link._BRIEF_WAIT_SECONDS", 10)
    views = [View(figure_function(lambda: chart(0))), View(figure_function(late))]
    page = Page(Panel(Board({"level": integer_slider("Level", 1, low=0, high=9)}, [Tab("", views)]))).settle()
    page.ask(changes={"level": 2}, serial=1)
    assert page.chart(1)["caption"] == "2"


def test_a_quick_picture_is_drawn_before_a_slow_one_begins(monkeypatch):
    order = []

    def quick(*, level=0):
        time.sleep(0.05)
        order.append(("quick", level))
        return chart(level)

    def slow(*, level=0):
        order.append(("slow", level))
        yield chart(level)

    monkeypatch.setattr("robustlab.widgets.view._HEAD_START_SECONDS", 10)
    views = [View(figure_function(quick)), View(figure_function(slow))]
    page = Page(Panel(Board({"level": integer_slider("Level", 1, low=0, high=9)}, [Tab("", views)]))).settle()
    page.move(level=2)
    assert order[2:] == [("quick", 2), ("slow", 2)]


def ask_until(page, is_done, **question):
    for _ in range(1000):
        if is_done():
            return
        page.ask(**question)
        time.sleep(0.01)
    raise AssertionError("It never happened.")


def test_a_move_is_answered_while_a_stale_step_still_runs():
    begun, gate = threading.Event(), threading.Event()

    def stuck_at_1(*, level=0):
        yield chart(level)
        if level == 1:
            begun.set()
            gate.wait(10)

    page = page_of(stuck_at_1)
    (view,) = page.board.views
    begun.wait()
    page.panel.set(level=2)
    view.wait(5, for_any=True)
    caption = view.chart.caption
    gate.set()
    assert caption == "2"


def test_pictures_computed_ahead_do_not_hold_up_the_answer_to_a_move():
    both_begun = threading.Event()

    def quick(*, level=0):
        if level == 3:
            both_begun.set()
        return chart(level)

    page = page_of(quick).settle()
    page.board.views[0].prefetch(page.board.request(page.board.views[0], level=level) for level in (2, 3))
    assert both_begun.wait(10)
    assert page.ask(changes={"level": 50}).state["ahead"] == []
    assert page.ask().state["ahead"][0]["tokens"] == [2]


def test_a_slow_pictures_neighbour_is_sent_ahead_finished():
    page = page_of(stepwise_chart).settle()
    ask_until(page, lambda: page.ahead, ahead=[[0, "level", 2]])
    assert page.ahead[0]["chart"]["caption"] == "2"
    assert page.ahead[0]["cacheable"]
    assert page.chart()["caption"] == "1"


@pytest.mark.parametrize("reason", ["stop", "another panel"])
def test_looking_ahead_gives_way(reason):
    begun, ended, gate = threading.Event(), threading.Event(), threading.Event()

    def endless_at_2(*, level=0):
        yield chart(level)
        try:
            while level == 2:
                begun.set()
                time.sleep(0.01)
                yield chart(level)
        finally:
            if level == 2:
                ended.set()

    def awaited(*, level=0):
        yield chart(level)
        gate.wait(10)

    page = page_of(endless_at_2).settle()
    ask_until(page, begun.is_set, ahead=[[0, "level", 2]])
    if reason == "stop":
        page.ask(action={"do": "stop"})
    else:
        page_of(awaited)
    has_ended = ended.wait(5)
    gate.set()
    assert has_ended
    assert page.ask().ahead == []


def test_work_that_is_stopped_before_its_turn_ends_without_the_garbage_collector(monkeypatch):
    waiting, ended = threading.Event(), threading.Event()

    def stepwise(*, level=0):
        try:
            yield chart(np.nan)
            yield chart(level)
        finally:
            ended.set()

    def in_turn_announced(lock):
        if lock is slow_step_lock:
            waiting.set()
        return in_turn(lock)

    monkeypatch.setattr("robustlab.widgets.view.in_turn", in_turn_announced)
    gc.disable()
    try:
        with slow_step_lock:
            page = page_of(stepwise)
            assert waiting.wait(10)
            page.ask(action={"do": "stop"})
            assert ended.wait(5)
    finally:
        gc.enable()


def test_export_after_stop_is_of_the_present_settings():
    begun, gate = threading.Event(), threading.Event()

    def slow(*, level=0):
        yield chart(np.nan)
        if level == 2:
            begun.set()
            gate.wait()
            yield chart(np.nan)
        yield chart(level)

    page = page_of(slow).settle().ask(changes={"level": 2})
    begun.wait()
    page.ask(action={"do": "stop"})
    gate.set()
    assert page.settle().state["status"][0]["stopped"]
    rows = page.exported().read("slow.csv").decode().splitlines()[1:]
    assert rows == ["level,level,x,0.0,y,2.0,,,", "level,level,x,1.0,y,2.0,,,"]


def test_an_exported_figure_says_what_its_faint_curves_are():
    page = page_of(stepwise_chart).settle().do("pin").move(level=70)
    assert "Faint curves are for level = 1." in page.exported().read("stepwise_chart.svg").decode()


@pytest.mark.parametrize(
    ("axis_for", "is_drawn"),
    [
        (lambda level: Axis("x", 0, level), True),
        (lambda level: Axis(f"x in {level}", 0, 1), False),
        (lambda level: Axis.of_names("x", [str(level), "other"]), False),
        (lambda level: Axis("x", level - 1, level, {0: "0"}), False),
    ],
    ids=["a longer axis", "another label", "other names", "out of view"],
)
def test_a_pin_is_claimed_only_where_it_is_drawn(axis_for, is_drawn):
    def draw(*, level=0):
        return Chart([Plot("", axis_for(level), Axis("y", 0, 100), [Line([0, 1], [level, level], "level")])])

    page = page_of(draw, draw).settle().do("pin").move(level=5)
    assert page.picture()["showsPin"] == is_drawn
    assert not page.move(tab="1").picture()["showsPin"]


def test_a_ladder_gives_the_positions_and_any_other_value_can_be_set():
    slider = Slider("Size", Parameter(16, "", 1, 64), ladder=(1, 4, 16, 64))
    slider.set(5)
    assert slider.describe()["positions"] == [1, 4, 16, 64]
    assert slider.value == 5


def test_the_noise_is_disabled_while_the_speech_is_clean(tiny):
    page = Page(panels.opening(corpus=tiny))
    assert page.move(snr=5).state["disabled"] == []
    assert page.move(snr=None).state["disabled"] == ["noise"]


def test_nothing_is_computed_ahead_that_trains_or_runs_the_users_code(tiny, registry):
    class UserMfcc(rl.Mfcc):
        pass

    rl.register(rl.Method(name="mine", front_end=UserMfcc()))
    page = Page(panels.voice(corpus=tiny).set(method="vts"))
    found = [
        (page.move(method=name).state["status"][0]["ahead"], page.picture()["cacheable"])
        for name in ("vts", "matched", "mine")
    ]
    assert found == [(True, True), (False, True), (False, False)]


def test_only_the_open_tab_is_computed():
    drawn = []

    def second_tab(*, level=0):
        drawn.append(level)
        return chart(-level)

    page = page_of(lambda *, level=0: chart(level), second_tab)
    assert not page.move(level=5).move(level=6).state["error"] and drawn == []
    assert page.move(tab="1").chart()["caption"] == "-6" and drawn == [6]


def test_an_exception_shows_in_the_panel_and_fails_a_test():
    page = page_of(lambda *, level=0: chart(100 // level))
    with pytest.raises(ZeroDivisionError):
        page.panel.set(level=0).wait()
    assert page.ask().picture()["error"]["message"].startswith("ZeroDivisionError")
    assert page.picture()["chart"] is None and page.move(level=4).chart()["caption"] == "25"


def test_a_failing_button_shows_until_the_next_move():
    page = page_of(lambda *, level=0: chart(1), Go=lambda: int("<img src=x>"))
    assert "<img src=x>" in page.press("Go").state["error"]["message"]
    with pytest.raises(ValueError):
        page.panel.wait()
    assert page.move(level=2).state["error"] is None


def test_set_and_on_change_from_python(tiny):
    panel = panels.shift(corpus=tiny)
    snrs = []
    panel.on_change(lambda: snrs.append(panel.values["snr"]), "snr")
    panel.set(snr=2.5).set(noise="pink").set(snr=99, subband_size=8).wait()
    assert snrs == [0, 2.5, 30] and panel.values["subband_size"] == 8
    for wrong, message in (
        ({"sn": 1}, "'snr'"),
        ({"noise": "pnik"}, "'pink'"),
        ({"snr": "x"}, "takes a number"),
    ):
        with pytest.raises(rl.RobustlabError, match=message):
            panel.set(**wrong)


def test_pin_and_reset():
    def faint(page):
        return [mark["faint"] for mark in page.chart()["plots"][0]["marks"]]

    page = page_of(lambda *, level=0: chart(level)).do("pin").move(level=70)
    assert faint(page) == [True, False] and page.state["pinnedAt"] == "Level 1"
    assert faint(page.do("reset")) == [False] and (page.chart()["caption"], page.state["pinnedAt"]) == (
        "1",
        None,
    )


def test_both_sounds_share_one_gain_and_start_where_they_are_asked_to():
    page = Page(panels.shift().set(snr=-10))
    for which, start in (("clean", 0), ("noisy", 0), ("noisy", 0.5), ("noisy", 99)):
        page.do("play", which=which, **{"from": start})
    clean, noisy, later, beyond = (soundfile.read(io.BytesIO(wav))[0] for wav in page.outbox)
    snr = 10 * np.log10(np.mean(clean[2000:-2000] ** 2) / np.mean((noisy - clean) ** 2))
    assert snr == pytest.approx(-10, abs=0.05)
    assert np.corrcoef(later, noisy[4000:])[0, 1] > 0.999 and len(beyond) == 0


def test_a_pin_during_slow_work_keeps_that_setting_whole_and_no_older_one():
    go_on = threading.Event()

    def slow(*, level=0):
        yield chart(np.nan)
        if level == 2:
            go_on.wait(10)
        yield chart(level)

    page = page_of(slow)
    page.ask(changes={"level": 2}, serial=1)
    page.ask(action={"do": "pin"})
    while page.state["pinnedAt"] is None:
        page.ask()
    go_on.set()
    (view,) = page.settle().move(level=3).board.views
    assert [(mark.faint, mark.y[-1]) for mark in view.chart.plots[0].marks] == [(True, 2), (False, 3)]
