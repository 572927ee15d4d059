"""`panels.explore`, without a browser."""

import io
import threading

import ipywidgets as widgets
import matplotlib.pyplot as plt
import pytest
from matplotlib.figure import Figure
from PIL import Image

import robustlab as rl
from robustlab import panels, plots
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import parameter
from robustlab.widgets import explorer


@pytest.fixture(autouse=True)
def no_figure_is_left_open():
    plt.switch_backend("agg")
    plt.close("all")
    yield
    assert plt.get_fignums() == []


@pytest.fixture
def attended(monkeypatch):
    monkeypatch.setattr(explorer, "runs_unattended", lambda: False)


def png_of(shown):
    return bytes(shown._image.value)


def size_of(shown):
    return Image.open(io.BytesIO(png_of(shown))).size


def test_the_abbreviations_are_those_of_interact():
    calls = []

    def draw(count=3, width=0.5, colour="red", grid=False, title="", data=None, untouched=7):
        calls.append((count, width, colour, grid, title, data, untouched))

    given = {"count": (1, 9), "width": (0, 2, 0.25), "colour": ["blue", "red"], "grid": True}
    given |= {"title": widgets.Text("Hello", description="Heading"), "data": widgets.fixed([1, 2])}
    controls = panels.explore(draw, **given).controls
    assert calls == [(3, 0.5, "red", True, "Hello", [1, 2], 7)] and list(controls) == list(given)
    for ours, theirs in zip(
        controls.values(), widgets.interactive(draw, **given).kwargs_widgets, strict=False
    ):
        assert type(ours) is type(theirs) and ours.description in (theirs.description, "")
        for trait in ("value", "min", "max", "step", "options"):
            assert getattr(ours, trait, None) == getattr(theirs, trait, None)


def test_a_declared_name_gets_its_range_and_its_help():
    def draw(snr, states=5, rt60=0.3, log_floor=1e-3, c0=False, noise="car", channel="desk", method="vts"):
        pass

    controls = panels.explore(draw).controls
    declared = rl.get_method("snmfcc").parameters | rl.Room().parameters
    assert [control.value for control in controls.values()] == [10, 5, 0.3, 1e-3, False, "car", "desk", "vts"]
    for name in ("states", "rt60"):
        assert (controls[name].min, controls[name].max) == (declared[name].low, declared[name].high)
        assert declared[name].help in controls[name].tooltip
    assert (
        isinstance(controls["states"], widgets.IntSlider) and controls["rt60"].step == declared["rt60"].step
    )
    assert isinstance(controls["log_floor"], widgets.FloatLogSlider) and controls["log_floor"].min == -9
    assert controls["method"].options == tuple(rl.methods()) and "babble" in controls["noise"].options


def test_a_log_slider_is_legal_at_both_ends():
    for method in rl.methods().values():
        opening = {name: value for name, value in method.values.items() if method.parameters[name].log}
        for name, control in panels.explore(lambda **values: None, **opening).controls.items():
            declared = method.parameters[name]
            for exponent, limit in ((control.min, declared.low), (control.max, declared.high)):
                control.value = 10**exponent
                assert declared.parse(name, control.get_interact_value()) == limit


def test_a_range_beats_the_declaration_and_one_value_says_where_to_open():
    controls = panels.explore(lambda snr=0, states=5: None, snr=(-5, 5), states=9).controls
    assert (controls["snr"].min, controls["snr"].max) == (-5, 5) and "dB" in controls["snr"].tooltip
    assert (controls["states"].value, controls["states"].min, controls["states"].max) == (9, 1, 16)


def test_a_default_that_the_declaration_does_not_allow_is_left_alone():
    def draw(points=500, order="C", noise=0.1, snr=None, energy=1, states=True, rt60="0.5"):
        pass

    assert panels.explore(draw).controls == {}


def test_a_registered_method_lends_its_declarations(registry):
    class Lifted(rl.Mfcc):
        lift: float = parameter(1.0, "How far to lift", low=0, high=2)
        taps: int = parameter(50, "My taps", low=10, high=90)

    rl.register(rl.Method(name="lifted", front_end=Lifted()))
    controls = panels.explore(lambda lift, taps, method: None).controls
    assert (controls["lift"].max, controls["lift"].step, controls["lift"].tooltip) == (
        2,
        0.02,
        "How far to lift",
    )
    assert controls["taps"].max == 90 and "lifted" in controls["method"].options


def bare(level=1):
    plt.plot([0, level])


def shows(level=1):
    plt.plot([0, level])
    plt.show()


def returns_its_figure(level=1):
    figure, axes = plt.subplots()
    axes.plot([0, level])
    plt.show()
    return figure


def returns_axes_without_pyplot(level=1):
    axes = Figure().subplots()
    axes.plot([0, level])
    return axes


@pytest.mark.parametrize(
    "draw", [shows, returns_its_figure, returns_axes_without_pyplot, lambda level=1: plt.plot([0, level])]
)
def test_every_way_to_draw_gives_the_same_picture(draw, attended):
    show = plt.show
    shown, reference = panels.explore(draw, level=(0, 5000)), panels.explore(bare, level=(0, 5000))
    opening = png_of(shown)
    assert opening == png_of(reference) and size_of(shown) == (640, 480)
    shown.controls["level"].value = reference.controls["level"].value = 4000
    assert opening != png_of(shown) == png_of(reference) and size_of(shown) == (640, 480)
    assert plt.show is show


def test_two_figures_are_stacked_and_the_cells_figure_is_left_alone():
    def twice():
        shows()
        shows()

    figure, axes = plt.subplots()
    assert size_of(panels.explore(twice)) == (640, 960)
    assert plt.get_fignums() == [figure.number] and not axes.lines
    plt.close(figure)


def test_a_label_beyond_the_figure_is_not_cut_off():
    def low():
        plt.figure(figsize=(6, 1.5))
        plt.xlabel("Time (s)")

    width, height = size_of(panels.explore(low))
    assert width == 600 and height > 160


def test_an_exception_shows_in_place_and_the_controls_live_on(attended):
    def draw(level=1):
        plt.plot([0, level])
        if level == 0:
            raise ValueError("<img src=x>")

    shown = panels.explore(draw, level=(0, 5))
    shown.controls["level"].value = 0
    report = shown._failure.value
    assert "ValueError: &lt;img src=x&gt;" in report and "<img" not in report
    assert "in draw\n    raise ValueError(" in report and "explorer.py" not in report
    assert shown._image.layout.display == "none" and plt.get_fignums() == []
    shown.controls["level"].value = 2
    assert shown._failure.value == "" and shown._image.layout.display is None


def test_moves_during_a_drawing_lead_to_one_more_on_the_thread_that_moved(attended):
    started, gate, drawn = threading.Event(), threading.Event(), []

    def draw(level=0):
        drawn.append((level, threading.current_thread()))
        if level == 1:
            started.set()
            gate.wait(60)

    slider = panels.explore(draw, level=(0, 50)).controls["level"]
    callback = threading.Thread(target=setattr, args=(slider, "value", 1))
    callback.start()
    started.wait(60)
    for level in range(2, 50):
        slider.value = level
    gate.set()
    callback.join()
    assert drawn == [(0, threading.current_thread()), (1, callback), (49, callback)]


def test_unattended_it_shows_the_opening_picture_or_raises(monkeypatch, tiny):
    bundles = []
    monkeypatch.setattr(explorer, "display", lambda bundle, raw: bundles.append(bundle))
    panels.explore(plots.model_means, snr=(-10, 30), corpus=widgets.fixed(tiny))._ipython_display_()
    (bundle,) = bundles
    assert bundle["text/plain"] == "model_means(method='vts', noise='white', snr=5)"
    assert bundle["image/png"].startswith(b"\x89PNG")
    with pytest.raises(ZeroDivisionError):
        panels.explore(lambda level=0: plt.figure().suptitle(1 / level), level=(0, 5))


@pytest.mark.parametrize(
    ("function", "controls", "message"),
    [
        (None, {}, "without calling it"),
        (bare, {"levl": (0, 1)}, "Did you mean 'level'"),
        (lambda height: None, {}, "height has no default and no control"),
        (lambda height, /: None, {}, "height cannot be passed by name"),
        *(
            (bare, {"level": malformed}, "level=.* does not describe a control")
            for malformed in [
                (5, 1),
                (1,),
                (0, 5, 0),
                ("a", "b"),
                (0, float("inf")),
                [],
                None,
                widgets.Button(),
            ]
        ),
    ],
)
def test_bad_arguments(function, controls, message):
    with pytest.raises(ParameterError, match=message):
        panels.explore(function, **controls)
