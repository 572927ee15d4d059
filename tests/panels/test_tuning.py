import pytest
from page import Page

import robustlab as rl
from robustlab import panels


@pytest.fixture
def page(tiny):
    return Page(panels.sensitivity(corpus=tiny)).settle()


def tried(page, side="x"):
    return page.chart()["plots"][0][side]["readings"]


@pytest.mark.slow
def test_every_parameter_is_screened_and_a_click_opens_its_curve(page):
    plots = page.chart()["plots"]
    assert (
        sum(len(plot["y"]["ticks"]) for plot in plots)
        == len(page.state["controls"]["across"]["options"])
        == 40
    )
    options = page.state["controls"]["across"]["options"]
    assert [option["group"] for option in options[:10]] == ["Its own"] * 9 + ["The recogniser's"]
    assert all(option["help"].startswith(option["value"]) for option in options)
    row = [text for _, text in plots[0]["y"]["ticks"]].index("rise γ")
    assert page.do("click", view=0, at=[0, 0, row + 0.2]).panel.values["across"] == "gamma"
    assert page.chart()["plots"][0]["x"]["label"] == "rise γ"


def test_values_are_typed_refined_by_a_drag_and_forgotten_with_their_parameter(page):
    assert tried(page.move(tab="Sensitivity", across_values="0.5, 0.7 0.9")) == ["0.5", "0.7", "0.9"]
    page.move(up="start").do("select", view=1, ranges={"x": [1, 2], "y": [0, 1]})
    assert tried(page) == ["0.7", "0.75", "0.8", "0.85", "0.9"] and tried(page, "y") == ["vts", "pmc"]
    assert tried(page.do("select", view=1, ranges={}))[0] == "0.3"
    assert "from 0.3 to 1" in page.move(across_values="7").picture()["error"]["message"]
    assert page.move(across="beta").panel.values["across_values"] is None


def test_a_third_parameter_is_fixed_and_confirm_lasts_until_the_next_move(page, tiny):
    page.move(tab="Sensitivity", across_values=[0.5], fix="states", fix_at="2")
    setting = {"corpus": tiny, "snr": 0, "a0": 0.5, "states": 2}
    assert (
        f"{rl.evaluate('mc-snsc', split='development', **setting).accuracy:.1f}%" in page.chart()["headline"]
    )
    assert (
        f"gets {rl.evaluate('mc-snsc', **setting).accuracy:.1f}%" in page.press("Confirm").chart()["headline"]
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
