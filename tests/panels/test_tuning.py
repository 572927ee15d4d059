import pytest
from page import Page

import robustlab as rl
from robustlab import panels
from robustlab.experiments.cells import Experiment


@pytest.fixture
def page(tiny):
    return Page(panels.sensitivity(corpus=tiny)).settle()


def tried(page, side="x"):
    return page.chart()["plots"][0][side]["readings"]


@pytest.mark.slow
def test_every_parameter_is_screened_and_a_click_opens_its_curve(page):
    screened = set()
    for option in page.state["controls"]["first_rank"]["options"][::-1]:
        screened.update(tried(page.move(first_rank=option["value"]), "y"))
    options = page.state["controls"]["across"]["options"]
    impossible = {"cepstral_lifter", "raw_energy"}  # Model compensation refuses any change to these.
    assert screened == {option["value"] for option in options} - impossible
    assert [option["group"] for option in options[:10]] == ["Of this method"] * 9 + ["Of all methods"]
    assert all(option["help"].startswith(option["value"]) for option in options)
    name = tried(page, "y")[7]
    assert page.do("click", view=0, at=[0, 0, 7.2]).panel.values["across"] == name
    assert page.chart()["plots"][0]["x"]["label"].startswith(page.chosen("across"))


def test_values_are_typed_refined_by_a_drag_and_forgotten_with_their_parameter(page):
    assert tried(page.move(tab="Sensitivity", across_values="0.5, 0.7 0.9")) == ["0.5", "0.7", "0.9"]
    page.move(up="start").do("select", view=1, ranges={"x": [1, 2], "y": [0, 1]})
    assert tried(page)[-5:] == ["0.7", "0.75", "0.8", "0.85", "0.9"]  # The best value so far may be lower.
    assert tried(page, "y") == ["vts", "pmc"]
    assert tried(page.do("select", view=1, ranges={}))[0] == "0.3"
    assert "from 0.3 to 1" in page.move(across_values="7").picture()["error"]["message"]
    assert page.move(across="beta").panel.values["across_values"] is None


@pytest.mark.parametrize("selected", [[0, 2], [0, 0.5]])
def test_a_refined_range_keeps_the_best_value_so_far(tiny, monkeypatch, selected):
    good, bad = (rl.evaluate("mfcc", corpus=tiny, snr=snr) for snr in (None, -10))
    monkeypatch.setattr(Experiment, "known", lambda test: good if test.method.values["a0"] == 0.617 else bad)
    page = Page(panels.sensitivity(corpus=tiny)).move(tab="Sensitivity", across_values="0.4 0.617 0.9")
    refined = tried(page.do("select", view=1, ranges={"x": selected}))
    assert len(refined) > 3
    assert "0.617" in refined


def test_a_third_parameter_is_fixed_and_confirm_lasts_until_the_next_move(page, tiny):
    page.move(tab="Sensitivity", across_values=[0.5], fix="states", fix_at="2")
    setting = {"corpus": tiny, "snr": 0, "a0": 0.5, "states": 2}
    assert (
        f"{rl.evaluate('mc-snsc', split='development', **setting).accuracy:.1f}%" in page.chart()["headline"]
    )
    assert (
        f"gets {rl.evaluate('mc-snsc', **setting).accuracy:.1f}%"
        in page.press("Confirm on the test set").chart()["headline"]
    )
    assert "test set" not in page.move(snr=5).chart()["headline"]


def test_a_users_method_needs_no_registering_and_a_changed_one_keeps_its_values(tiny, registry):
    class Floored(rl.Mfcc):
        floor_size: float = rl.parameter(1.0, "Added to every band")

    panel = panels.sensitivity(rl.Method(name="mine", front_end=Floored()), corpus=tiny)
    page = Page(panel).move(tab="Sensitivity")
    assert page.chosen("across") == "floor size" and tried(page)[::4] == ["0.25", "4"]
    page = Page(panels.sensitivity(rl.get_method("vts", states=3), corpus=tiny)).move(tab="Sensitivity")
    assert "states = 3" in page.chart()["caption"]
