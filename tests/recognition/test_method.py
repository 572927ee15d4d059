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


class Widen(rl.Step):
    factor: float = rl.parameter(2.0, "Scales every variance", low=1, high=10)

    def apply(self, scene, learnt):
        clean = scene.model.gaussians
        return scene.with_gaussians(rl.maths.Gaussians(clean.means, self.factor * clean.variances))


class ShrinkMeans(rl.Step):
    factor: float = rl.parameter(2.0, "Divides every mean", low=1, high=3)

    def apply(self, scene, learnt):
        clean = scene.model.gaussians
        return scene.with_gaussians(rl.maths.Gaussians(clean.means / self.factor, clean.variances))


@pytest.mark.parametrize(
    ("steps", "names"),
    [
        ([Widen(), ShrinkMeans()], ["widen__factor", "shrink_means__factor"]),
        ([Widen(factor=3), Widen()], ["widen_1__factor", "widen_2__factor"]),
    ],
)
def test_two_parameters_of_one_name_are_reported_and_set_apart(steps, names):
    method = rl.Method(name="two", steps=steps)
    assert {name: value for name, value in method.values.items() if "factor" in name.split("__")} == {
        name: step.factor for name, step in zip(names, steps, strict=True)
    }
    assert method.parameters.keys() == method.values.keys()
    assert [step.factor for step in method.set(**{names[0]: 1}).steps] == [1, 2]
    with pytest.raises(rl.RobustlabError, match=" or ".join(names)):
        method.set(factor=1)


def test_a_parameter_that_steps_have_in_common_is_set_in_all_or_in_one(few_strings):
    robust = rl.get_method("robust")
    assert [step.phase for step in robust.set(phase=0).steps[1:]] == [0, 0]
    apart = robust.set(vts_em__phase=0).resolved(few_strings).values
    assert (apart["warping__phase"], apart["vts_em__phase"]) == (0.5, 0)


def test_one_steps_parameter_is_swept_tuned_and_stored(tiny, tmp_path):
    method = rl.Method(name="two", steps=[Widen(), Widen()]).set(gaussians=1)
    table = rl.sweep(method, corpus=tiny, widen_2__factor=[2, 4], progress=False)
    assert list(table.widen_2__factor) == [2, 4]
    assert [params["widen_1__factor"] for params in table.params] == [2, 2]
    with pytest.warns(rl.RobustlabWarning, match="edge"):
        assert rl.tune(method, corpus=tiny, widen_2__factor=[2, 4], progress=False).params.keys() == {
            "widen_2__factor"
        }
    rl.train(method, corpus=tiny, widen_1__factor=5).save(tmp_path / "two")
    assert [step.factor for step in rl.load_recogniser(tmp_path / "two", method=method).method.steps] == [
        5,
        2,
    ]


@pytest.mark.parametrize("name", ["mfcc", "vts", "wiener-means"])
@pytest.mark.parametrize("units", ["auto", "words"])
@pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")
def test_a_model_of_sentences_goes_back_to_its_corpus(name, units, few_strings):
    settings = {"corpus": few_strings, "gaussians": 1, "iterations": 1, "units": units}
    tested = {"snr": 15, "language_model": "bigram"} | ({"mean_powers": True} if "wiener" in name else {})
    model = rl.train("mfcc", **settings).model
    given = rl.evaluate(name, corpus=few_strings, model=model, **tested)
    assert given.trials == rl.evaluate(name, **settings, **tested).trials
    assert given.params["gaussians"] == 1


def test_a_model_of_isolated_digits_takes_the_spelling_of_a_corpus_of_sentences(voices, few_strings):
    result = rl.evaluate(rl.train("mfcc", corpus=voices).model, corpus=few_strings)
    assert result.accuracy > 80


@pytest.mark.parametrize(("snr", "label"), [(10, "noisy"), (None, "clean")])
@pytest.mark.filterwarnings("error::robustlab.RobustlabWarning")
def test_a_given_model_is_labelled_by_what_it_was_trained_on(snr, label, tiny):
    model = rl.train("matched", corpus=tiny, snr=snr).model
    assert rl.evaluate("vts", corpus=tiny, model=model, snr=10).trained_on == label


def test_the_label_survives_a_trip_through_hmmlearn(tiny):
    pytest.importorskip("hmmlearn")
    model = rl.train("matched", corpus=tiny, snr=10).model
    assert rl.from_hmmlearn(rl.to_hmmlearn(model)).trained_on == "noisy"
