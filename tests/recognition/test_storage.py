import errno
import json
import os
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, VOICES, quick, spoken

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.core.errors import StorageError
from robustlab.recognition.storage import _ADDED_PARAMETERS

STORED = ROOT / "tests/stored"
SIX = VOICES / "6_male-us-4_0.flac"


@pytest.mark.parametrize(
    "name", ["robust", "sdcn", "cdcn", "multinorm", "state-filter", "missing-data", "robust-neural", "splice"]
)
def test_a_recogniser_comes_back_whole(name, tiny, tmp_path):
    trained = rl.train(quick(name), corpus=tiny, snr=20, channel="desk", states=5)
    trained.save(tmp_path / "mine")
    loaded = rl.load_recogniser(tmp_path / "mine")
    assert (loaded.method, loaded.training, loaded.recognize(SIX)) == (
        trained.method,
        trained.training,
        trained.recognize(SIX),
    )


@pytest.mark.parametrize("file", sorted(STORED.glob("recogniser-*")), ids=lambda file: file.name)
def test_recognisers_of_every_release_open(file):
    loaded, header = rl.load_recogniser(file), json.loads(str(np.load(file)["header"]))
    assert header["params"].items() <= loaded.method.values.items()
    added = set().union(
        *(names for version, names in _ADDED_PARAMETERS.items() if version > header["version"])
    )
    assert loaded.method.values.keys() - header["params"].keys() <= added
    assert [loaded.recognize(spoken(word), rate=8000).word for word in "167"] == list("167")


@pytest.mark.parametrize("name", json.loads((STORED / "scores.json").read_text()))
def test_a_stored_recogniser_gives_the_scores_that_it_gave_when_it_was_stored(name):
    then = json.loads((STORED / "scores.json").read_text())[name]
    assert rl.load_recogniser(STORED / name).recognize(SIX).scores == pytest.approx(then, rel=2e-3, abs=0.05)


@pytest.mark.parametrize(("version", "phone_states"), [(5, 3), (6, 4)])
def test_a_stored_recogniser_of_sentences_recognises_and_aligns_as_it_did(version, phone_states):
    loaded = rl.load_recogniser(STORED / f"sentences-v{version}-vts.npz")
    assert loaded.method.values["phone_states"] == loaded.model.inventory.units[0].states == phone_states
    assert loaded.recognize(SIX).words == ["six"] and loaded.model.bigram
    (word,) = loaded.align(SIX, "six").words
    assert (word.start, word.end) == pytest.approx({5: (0.02, 0.35), 6: (0.02, 0.38)}[version], abs=0.011)
    assert [phone.label for phone in word.phones] == ["S", "IH", "K", "S"]


@pytest.mark.parametrize("name", ["inventory/unit_states", "inventory/pronunciation_units", "bigram/pairs"])
def test_units_or_a_bigram_that_reach_beyond_the_model_are_refused(name, tmp_path):
    arrays = dict(np.load(STORED / "sentences-v5-vts.npz"))
    np.savez(tmp_path / "wrong.npz", **arrays | {name: arrays[name] + 50})
    with pytest.raises(StorageError, match="damaged"):
        rl.load_recogniser(tmp_path / "wrong.npz")


def test_an_older_recogniser_keeps_its_own_settings_whatever_the_new_defaults():
    values = rl.load_recogniser(STORED / "recogniser-v1-multinorm.npz").method.values
    assert (values["shared_floor"], values["variance_floor"]) == (False, 0.035)
    assert (
        rl.load_recogniser(STORED / "recogniser-v1-wiener-filter.npz").method.values["output_floor"] == 0.01
    )
    changed = rl.get_method("multinorm", endpoints="tight", fft_factor=2)
    assert rl.load_recogniser(STORED / "recogniser-v1-multinorm.npz", method=changed).method.values == values


def test_damaged_foreign_and_newer_files_are_refused(tmp_path):
    whole = (STORED / "recogniser-v1-sdcn.npz").read_bytes()
    np.savez(tmp_path / "pickled.npz", header=np.array([{}], object))
    for content in (
        b"",
        whole[:-200],
        whole[:900] + bytes(50) + whole[950:],
        (tmp_path / "pickled.npz").read_bytes(),
        b"[1]",
    ):
        (tmp_path / "file").write_bytes(content)
        for load in (rl.load_recogniser, rl.load_results):
            with pytest.raises(StorageError, match="damaged"):
                load(tmp_path / "file")
    (tmp_path / "file").write_text('{"format": "robustlab-results", "version": 99}')
    with pytest.raises(StorageError, match="Upgrade"):
        rl.load_results(tmp_path / "file")


@pytest.mark.parametrize("name", ["means", "variances", "weights", "stay"])
@pytest.mark.parametrize("cut", [np.s_[:-1], np.s_[:-3], np.s_[..., :-1], np.s_[None, None], np.s_[:0]])
def test_a_model_of_the_wrong_shape_is_refused(name, cut, tmp_path):
    arrays = dict(np.load(STORED / "recogniser-v1-sdcn.npz"))
    np.savez(tmp_path / "cut.npz", **arrays | {f"model/{name}": arrays[f"model/{name}"][cut]})
    with pytest.raises(StorageError, match=r"damaged: its model has .* shaped"):
        rl.load_recogniser(tmp_path / "cut.npz")


def edited(source, target, change):
    arrays = dict(np.load(source))
    header = json.loads(str(arrays["header"]))
    change(header)
    np.savez(target, **arrays | {"header": np.array(json.dumps(header))})
    return target


@pytest.mark.parametrize(
    ("change", "named"),
    [
        (lambda header: header["params"].update(novelty=3), "no parameter novelty"),
        (lambda header: header["params"].update(lifter="novel"), "lifter 'novel'"),
        (lambda header: header.update(method="novel"), "method 'novel'"),
    ],
)
def test_a_newer_releases_recogniser_is_not_called_damaged(change, named, tmp_path):
    file = edited(STORED / "recogniser-v1-sdcn.npz", tmp_path / "newer.npz", change)
    with pytest.raises(StorageError, match=f"{named}.*newer robustlab.*upgrade"):
        rl.load_recogniser(file)


def test_an_older_file_opens_whatever_its_users_parameters_were_called(tmp_path):
    class Sdcn(type(rl.get_method("sdcn").steps[0])):
        states: int = rl.parameter(77, "Was one with ours")
        c0: float = rl.parameter(0.5, "Ours came later")

    file = edited(
        STORED / "recogniser-v1-sdcn.npz",
        tmp_path / "old.npz",
        lambda header: header["params"].update(c0=0.25),
    )
    loaded = rl.load_recogniser(file, method=rl.Method(name="mine", steps=[Sdcn()]))
    assert (loaded.method.steps[0].states, loaded.method.steps[0].c0, loaded.method.front_end.c0) == (
        77,
        0.25,
        True,
    )
    assert loaded.recognize(SIX) == rl.load_recogniser(STORED / "recogniser-v1-sdcn.npz").recognize(SIX)


def test_a_full_disk_keeps_the_earlier_file(tiny, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    trained, file = rl.train("mfcc", corpus=tiny), tmp_path / "mine"
    file.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(StorageError, match="No space"):
        trained.save(file)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_a_users_method_must_be_given_back(tiny, tmp_path):
    method = rl.Method(name="mine", front_end=rl.Mfcc(cepstra=10))
    rl.train(method, corpus=tiny).save(tmp_path / "mine")
    with pytest.raises(StorageError, match="method="):
        rl.load_recogniser(tmp_path / "mine")
    assert rl.load_recogniser(tmp_path / "mine", method=method).recognize(SIX).word == "6"


def test_a_stored_phone_loop_gives_the_confidence_that_it_gave():
    loaded = rl.load_recogniser(STORED / "recogniser-v7-vts.npz")
    found = [loaded.recognize(VOICES / f"{word}_male-us-4_0.flac").confidence for word in "1629"]
    assert found == pytest.approx([0.984, 0.554, 0.076, 0.448], abs=0.01)


def test_a_first_pass_of_format_7_keeps_its_fixed_penalty_even_when_saved_again(few_strings, tmp_path):
    loaded = rl.load_recogniser(STORED / "sentences-v7-vts-em.npz")
    loaded.save(tmp_path / "again")
    noisy = Condition(snr=0).mix(few_strings.test[8].utterance())
    then = "one five zero zero one zero zero zero"
    for recogniser in (loaded, rl.load_recogniser(tmp_path / "again")):
        assert str(recogniser.recognize(noisy, rate=8000)) == then
    loaded.fitted = replace(loaded.fitted, first_pass_penalty=None)
    assert str(loaded.recognize(noisy, rate=8000)) != then


@pytest.mark.parametrize(("snr", "label"), [(10, "noisy"), (None, "clean")])
def test_a_stored_model_says_what_it_was_trained_on_in_any_format(snr, label, tiny, tmp_path):
    rl.train("matched", corpus=tiny, snr=snr).save(tmp_path / "new.npz")
    edited(tmp_path / "new.npz", tmp_path / "old.npz", lambda header: header.pop("trained_on"))
    assert [rl.load_recogniser(tmp_path / name).model.trained_on for name in ("new.npz", "old.npz")] == [
        label
    ] * 2
