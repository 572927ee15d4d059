"""A user's own front ends and steps: never stale, never silently wrong."""

import importlib
import inspect
import pickle
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
from support import VOICES

import robustlab as rl
from robustlab import plots
from robustlab.caching.packing import CannotPickle, packed
from robustlab.charts.chart import last
from robustlab.core.errors import ParameterError
from robustlab.core.settings import OPTIONS
from robustlab.maths import Gaussians
from robustlab.recognition import fitting

HIGH_FLOOR, LOW_FLOOR = 1e9, 1e-3
MINE = """
import functools
import numpy as np
import robustlab as rl
import helper

FLOOR = {floor}

@functools.cache
def cached():
    return 1.0

class Floored(rl.Mfcc):
    def compress(self, bands):
        return np.log(np.maximum(bands.values, FLOOR * helper.SCALE * cached()))

def method():
    return rl.Method(name="mine", front_end=Floored())
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes a module that can be imported, and is forgotten afterwards."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write_module(name, text):
        (tmp_path / f"{name}.py").write_text(text)
        importlib.invalidate_caches()

    yield write_module
    forget()


def forget():
    for name in ("mine", "helper"):
        sys.modules.pop(name, None)


@pytest.fixture
def mine(write):
    write("helper", "SCALE = 1.0")
    write("mine", MINE.format(floor=HIGH_FLOOR))
    return importlib.import_module("mine")


def restarted():
    forget()
    fitting.memory.clear()
    return importlib.import_module("mine")


def edit_then_restart(mine, write, measure):
    write("mine", MINE.format(floor=LOW_FLOOR))
    assert measure(mine) < 50  # The old code still runs.
    return restarted()


def edit_a_helper(mine, write, measure):
    write("helper", f"SCALE = {LOW_FLOOR / HIGH_FLOOR}")
    return restarted()


def edit_and_reload(mine, write, measure):
    write("mine", MINE.format(floor=LOW_FLOOR))
    return importlib.reload(mine)


def set_a_global(mine, write, measure):
    mine.FLOOR = LOW_FLOOR
    return mine


def redefine_a_cached_helper(mine, write, measure):
    exec(f"@functools.cache\ndef cached(): return {LOW_FLOOR / HIGH_FLOOR}", vars(mine))
    return mine


MEASURES = {
    "evaluate": lambda method, corpus: rl.evaluate(method, corpus=corpus).accuracy,
    "processes": lambda method, corpus: rl.sweep(method, corpus=corpus, snr=[40, 50], jobs=2)[
        "accuracy"
    ].mean(),
    "plot": lambda method, corpus: (
        last(plots.accuracy_curves.charts([method], corpus=corpus)).plots[0].marks[0].y[-1]
    ),
}


@pytest.mark.parametrize("way", MEASURES)
@pytest.mark.parametrize(
    "change", [edit_then_restart, edit_a_helper, edit_and_reload, set_a_global, redefine_a_cached_helper]
)
def test_the_code_that_runs_now_gives_the_result(change, way, mine, write, tiny):
    def measure(module):
        return MEASURES[way](module.method(), tiny)

    assert measure(mine) < 50
    assert measure(change(mine, write, measure)) > 90


def test_what_a_step_learns_and_what_a_detector_reads_is_never_stale(tiny, tmp_path):
    class Shifted(rl.Step):
        def learn(self, data):
            return {"shift": float((tmp_path / "value").read_text())}

        def apply(self, scene, learnt):
            return scene.with_statics(scene.statics.values + learnt["shift"])

    def detector(bands, threshold):
        return bands > (3 + float((tmp_path / "value").read_text())) * bands.mean(axis=1, keepdims=True)

    front_end = replace(rl.get_method("multinorm").front_end, detector=detector)
    for method in (rl.Method(name="step", steps=[Shifted()]), rl.Method(name="peaks", front_end=front_end)):
        scores = []
        for value in ("0", "9", "0"):
            (tmp_path / "value").write_text(value)
            scores.append(rl.train(method, corpus=tiny).recognize(tiny.test[0]).scores)
        assert scores[0] == scores[2] != scores[1]


def test_a_sweep_runs_the_front_end_once_and_the_same_features_are_not_trained_again(
    tiny, empty_cache, monkeypatch
):
    batch_sizes = []

    class Counted(rl.Mfcc):
        def compress(self, bands):
            batch_sizes.append(len(bands))
            return super().compress(bands)

    method = rl.Method(name="counted", front_end=Counted())
    table = rl.sweep(method, corpus=tiny, snr=[20, 10, 0])
    assert sum(batch_sizes) == len(tiny.train) + 3 * len(tiny.test)
    assert not (empty_cache / "results").exists()
    monkeypatch.setattr(fitting, "train", None)
    assert rl.sweep(method, corpus=tiny, snr=[20, 10, 0]).equals(table)


def test_writing_in_what_it_is_given_corrupts_no_other_method(tiny, empty_cache):
    class Careless(rl.Mfcc):
        def statics(self, signals):
            statics = super().statics(signals)
            for array in (self.weights, self.dct, *signals.waveforms):
                array[:] = 0
            return statics

    before = rl.extract_features(tiny.test[0])
    rl.evaluate(rl.Method(name="careless", front_end=Careless()), corpus=tiny)
    np.testing.assert_array_equal(rl.extract_features(tiny.test[0]), before)


def test_packed_code_is_what_is_in_memory_and_needs_none_of_its_files(write, tmp_path):
    write("helper", "SCALE = 1.0")
    write("mine", MINE.format(floor=HIGH_FLOOR).replace("@functools.cache", ""))
    mine = importlib.import_module("mine")
    mine.FLOOR, mine.helper.SCALE = 2.0, 4.0
    payload = packed(mine.method())
    for name in ("mine", "helper"):
        (tmp_path / f"{name}.py").unlink()
    program = "import sys, pickle, robustlab as rl; method = pickle.load(sys.stdin.buffer)\n"
    program += "print(rl.extract_features(sys.argv[1], method)[0, 0])"
    command = [sys.executable, "-c", program, VOICES / "1_male-us-1_0.flac"]
    c0 = float(subprocess.run(command, input=payload, stdout=subprocess.PIPE, check=True).stdout)
    assert c0 == pytest.approx(np.sqrt(23) * np.log(8), rel=1e-4)
    assert b"FLOOR" not in pickle.dumps(mine.Floored) and packed(mine.method()) != pickle.dumps(mine.method())


def test_code_that_would_be_looked_up_elsewhere_does_not_travel(mine, tiny):
    def lazy(bands, threshold):
        import helper

        return bands > helper.SCALE

    def with_a_library(bands, threshold):
        from scipy import ndimage

        return ndimage.maximum_filter(bands, 3) == bands

    assert packed(with_a_library)
    with pytest.raises(CannotPickle, match="lazy imports helper"):
        packed(lazy)
    with pytest.warns(rl.RobustlabWarning, match="mine runs here, not on the cluster: cached is a"):
        assert len(rl.sweep(mine.method(), corpus=tiny, scheduler="never contacted")) == 1


def gaussians(means=lambda means: means, variances=lambda variances: variances):
    return lambda scene: scene.with_gaussians(
        Gaussians(means(scene.model.gaussians.means), variances(scene.model.gaussians.variances))
    )


def scores(change):
    return lambda scene: replace(scene, own_scores=change(scene.scores))


def model(**changes):
    return lambda scene: replace(scene, model=replace(scene.model, **changes))


def one_of(value):
    return lambda array: np.where(np.arange(array.size).reshape(array.shape) == 40, value, array)


FAULTS = {
    "means that are NaN": gaussians(means=one_of(np.nan)),
    "variances that are NaN or infinite": gaussians(variances=one_of(np.inf)),
    "a variance of -1": gaussians(variances=one_of(-1)),
    "a variance of 0": gaussians(variances=one_of(0)),
    "means are shaped": gaussians(means=lambda means: means[..., :13]),
    "gives NaN or infinity": lambda scene: scene.with_statics(one_of(np.nan)(scene.statics.values)),
    "a row for each": lambda scene: replace(scene, features=scene.features.like(scene.features.values[1:])),
    "scores that are NaN": lambda scene: replace(
        scene, own_scores=scene.scores.like(scene.scores.values * np.nan)
    ),
    "not probabilities": lambda scene: replace(
        scene, model=replace(scene.model, weights=-scene.model.weights)
    ),
    "variances shaped": gaussians(variances=lambda variances: variances[..., :13]),
    "must return a Scene": lambda scene: None,
    "scores with 18 columns": scores(lambda scores: scores.like(scores.values[:, :-1])),
    "scores with 38 columns": scores(lambda scores: scores.like(np.tile(scores.values, 2))),
    r"scores shaped \(\d+, 19\)": scores(lambda scores: scores.like(scores.values[1:])),
    r"scores shaped \(\d+,\)": scores(lambda scores: scores.like(scores.values[:, 0])),
    "some frames for each": scores(lambda scores: scores.stack(list(scores)[1:])),
    "scores that are not Frames": scores(lambda scores: scores.values),
    "scores of type complex": scores(lambda scores: scores.like(scores.values * 1j)),
    "features that are not Frames": lambda scene: replace(scene, features=scene.features.values),
    "features shaped": lambda scene: replace(
        scene, features=scene.features.stack([scene.features[0][:0], *list(scene.features)[1:]])
    ),
    "transitions shaped": model(stay=np.full(18, 0.5)),
    r"means shaped .* not \(22 states": model(stay=np.full(22, 0.5)),
    "priors shaped": model(log_priors=np.zeros(2)),
    "margins": model(margins=(-5, 0)),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_step_that_returns_nonsense_is_named(fault, tiny):
    class Broken(rl.Step):
        def apply(self, scene, learnt):
            return FAULTS[fault](scene)

    method = rl.Method(name="broken", steps=[Broken(), *rl.get_method("vts").steps])
    with pytest.raises(ParameterError, match=f"Broken.*{fault}"):
        rl.evaluate(method, corpus=tiny, snr=10)


@pytest.mark.parametrize(
    ("learnt", "message"), [(None, "a dict of arrays"), ({"f": len}, "'f' as a Python object")]
)
def test_what_a_step_learns_must_be_arrays(learnt, message, tiny):
    class Learner(rl.Step):
        def learn(self, data):
            return learnt

    with pytest.raises(ParameterError, match=f"Learner.learn.*{message}"):
        rl.train(rl.Method(name="learner", steps=[Learner()]), corpus=tiny)


@pytest.mark.parametrize(
    "misshape", [lambda frames: frames.values[1:], lambda frames: frames.values.T, list, lambda _: None]
)
def test_rows_in_the_wrong_form_are_explained(misshape, tiny):
    class Compress(rl.Mfcc):
        def compress(self, bands):
            return misshape(bands)

    class Replace(rl.Step):
        def apply(self, scene, learnt):
            return scene.with_statics(misshape(scene.statics))

    for parts, named in (
        ({"front_end": Compress()}, "Compress.compress"),
        ({"steps": [Replace()]}, "with_statics"),
    ):
        with pytest.raises(ParameterError, match=f"{named}.*a row for each frame.*vstack"):
            rl.evaluate(rl.Method(name="wrong", **parts), corpus=tiny)


def test_a_parameter_hides_neither_a_column_nor_a_method(tiny):
    class Counted(rl.Mfcc):
        n: int = rl.parameter(1, "Also a column")

    table = rl.sweep(rl.Method(name="counted", front_end=Counted()), corpus=tiny, n=[2, 3])
    assert (table["param_n"].tolist(), table["n"].tolist()) == ([2, 3], [15, 15])
    with pytest.raises(ParameterError, match="would hide the method learn"):

        class Learner(rl.Step):
            learn: int = rl.parameter(1, "Also a method")


class Smoothed(rl.Step):
    states: int = rl.parameter(3, "Unrelated to the models' states", low=0, high=100)
    gaussians: float = rl.parameter(0.5, "Likewise")

    def apply(self, scene, learnt):
        return scene


def test_a_users_parameter_keeps_its_name_and_ours_gets_another(tiny, tmp_path):
    method = rl.Method(name="smooth", steps=[Smoothed()])
    assert (method.values["states"], method.values["robustlab_states"]) == (3, 6)
    changed = method.set(states=50, robustlab_states=4)
    assert (changed.steps[0].states, changed.topology.states) == (50, 4)
    preset = method.set(preset="beattie")
    assert (preset.steps, preset.topology.states) == (method.steps, 8)
    assert rl.sweep(method, corpus=tiny, states=[0, 99])["states"].tolist() == [0, 99]
    rl.train(changed, corpus=tiny).save(tmp_path / "file")
    assert rl.load_recogniser(tmp_path / "file", method=method).method == changed


def test_two_steps_of_one_class_come_back_with_their_own_values(tiny, tmp_path):
    method = rl.Method(name="twice", steps=[Smoothed(states=1), Smoothed(states=2)])
    rl.train(method, corpus=tiny).save(tmp_path / "file")
    assert rl.load_recogniser(tmp_path / "file", method=method).method == method


def test_a_parameter_named_like_an_option_is_warned_of():
    with pytest.warns(rl.RobustlabWarning, match=r"seed= is an option.*Dither\(seed=") as caught:

        class Dither(rl.Step):
            seed: int = rl.parameter(0, "Chooses the dither")

    assert caught[0].filename == __file__
    taken = {
        name for call in (rl.evaluate, rl.sweep, rl.train) for name in inspect.signature(call).parameters
    }
    # A user's parameter keeps these: see test_enhancers.py, test_extra_speakers.py and test_kinds.py.
    yielding = {"enhance", "mix_back", "quality", "add_corpus", "kind"}
    assert taken - {"params"} - yielding | {"preset"} == OPTIONS
