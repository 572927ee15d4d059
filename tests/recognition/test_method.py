"""A method's defaults on each kind of speech, and building one method on another."""

from dataclasses import replace

import pytest

import robustlab as rl
from robustlab.recognition.catalogue import BUILT_IN

VTS = rl.get_method("vts")


def test_resolved_shows_the_values_that_a_result_reports(few_strings):
    method = VTS.set(gaussians=1, iterations=1)
    assert method.resolved(few_strings).values == rl.evaluate(method, corpus=few_strings).params
    assert method.resolved(few_strings).values != method.values


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_derived_method_has_every_value_of_its_parent_on_words_and_on_sentences(name, tiny, few_strings):
    parent = rl.get_method(name)
    for child in (
        parent.derive("same"),
        parent.derive("same", front_end=parent.front_end, steps=parent.steps),
    ):
        assert child.resolved(tiny).values == parent.resolved(tiny).values
        assert child.resolved(few_strings).values == parent.resolved(few_strings).values


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_front_end_and_steps_take_their_defaults_into_a_new_method(name, few_strings):
    parent = rl.get_method(name)
    copy = rl.Method(name="copy", front_end=parent.front_end, steps=parent.steps).resolved(few_strings)
    assert copy.front_end == parent.resolved(few_strings).front_end
    assert copy.steps == parent.resolved(few_strings).steps


def test_a_copy_of_the_steps_of_vts_hears_what_vts_hears(few_strings):
    settings = {"corpus": few_strings, "snr": 5, "gaussians": 1, "iterations": 1}
    copy, original = (rl.evaluate(one, **settings) for one in (rl.Method(name="copy", steps=VTS.steps), VTS))
    assert copy.trials == original.trials
    assert copy.trials != rl.evaluate(VTS, phase=0, **settings).trials


@pytest.mark.parametrize(
    ("step", "phase"),
    [
        (VTS.set(phase=0).steps[0], 0),
        (VTS.steps[0].set(phase=0), 0),
        (replace(VTS.steps[0], phase=0.3), 0.3),
        (type(VTS.steps[0])(phase=0.3), 0.3),
        (replace(VTS.steps[0], points=3), 1),
    ],
)
def test_a_value_that_was_chosen_travels_too(step, phase, few_strings):
    for method in (rl.Method(name="mine", steps=[step]), VTS.derive("mine", steps=[step])):
        assert method.resolved(few_strings).values["phase"] == phase


def test_a_subclass_in_a_steps_place_gets_that_steps_defaults(few_strings):
    class Mine(type(VTS.steps[0])):
        pass

    assert VTS.derive("mine", steps=[Mine()]).resolved(few_strings).values["phase"] == 1


def test_a_detector_changes_nothing_else(few_strings):
    multinorm = rl.get_method("multinorm")
    mine = multinorm.derive("mine", detector=rl.maths.find_peaks).resolved(few_strings)
    assert mine.values == multinorm.resolved(few_strings).values
    assert mine.front_end.detector is rl.maths.find_peaks
    with pytest.raises(rl.RobustlabError, match="vts detects no peaks"):
        VTS.derive("mine", detector=rl.maths.find_peaks)
