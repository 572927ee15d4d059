import json
from dataclasses import replace

import numpy as np
import pytest
import soundfile
import soxr
from support import spoken

import robustlab as rl
from robustlab.audio.conditions import Condition
from robustlab.audio.rooms import reverberate
from robustlab.cli import main
from robustlab.core.errors import AudioError, ParameterError
from robustlab.features.spectra import Signals


@pytest.mark.parametrize(("rt60", "drr"), [(0.2, 10), (0.7, 0), (2.5, -8)])
def test_a_room_measures_as_it_was_set(rt60, drr, random):
    """By Schroeder's backward integration, from 5 to 35 dB down."""
    energy = rl.Room(rt60=rt60, drr=drr).response(random).astype(float) ** 2
    remaining = 10 * np.log10(np.cumsum(energy[:0:-1])[::-1] / energy[1:].sum())
    (measured,) = np.nonzero((remaining < -5) & (remaining > -35))
    assert -60 / np.polyfit(measured / 8000, remaining[measured], 1)[0] == pytest.approx(rt60, rel=0.08)
    assert 10 * np.log10(energy[0] / energy[1:].sum()) == pytest.approx(drr, abs=1e-3)
    assert energy.sum() == pytest.approx(1)


@pytest.mark.parametrize("taps", [1, 50, 900])
def test_reverberation_is_a_convolution(taps, random):
    samples, response = random.normal(size=400), random.normal(size=taps)
    np.testing.assert_allclose(
        reverberate(samples, response), np.convolve(samples, response)[:400], atol=1e-9
    )


def test_a_room_is_no_constant_in_the_cepstrum(voices):
    def unexplained(channel):
        utterance = voices.test[0].utterance()
        clean, distorted = rl.Mfcc().statics(
            Signals([utterance.samples, Condition(channel=channel).mix(utterance)])
        )
        return (distorted - clean).var(axis=0).sum()

    assert unexplained("room") > 30 * unexplained("desk")


def test_each_word_each_seed_and_training_stand_elsewhere_in_the_room(voices):
    room, click = Condition(channel="room"), replace(voices.test[0].utterance(), samples=np.eye(1, 4000)[0])
    tails = [
        condition.speech(click)[1:]
        for condition in (room, replace(room, seed=1), replace(room, training=True))
    ]
    tails.append(room.speech(replace(click, identity=(1, 2)))[1:])
    np.testing.assert_allclose(np.corrcoef(tails), np.eye(4), atol=0.2)
    np.testing.assert_array_equal(room.speech(click)[1:], tails[0])


def test_a_bigger_room_costs_more_and_training_in_it_helps(voices):
    rooms = [rl.Room(rt60=0.1, drr=15), rl.Room(rt60=1, drr=-5)]
    table = rl.sweep(["mfcc", "matched"], corpus=voices, channel=rooms, progress=False)
    assert list(table["channel"][:2]) == ["room (0.1 s, +15 dB)", "room (1 s, -5 dB)"]
    small, large, _, trained_there = table["accuracy"]
    assert small > large + 10 and trained_there > large + 10


@pytest.mark.parametrize("rate", [8000, 48000])
def test_a_files_delay_gain_rate_and_dead_channel_do_not_matter(rate, voices, tmp_path, random):
    response, utterance = rl.Room(rt60=0.3).response(random), voices.test[0].utterance()
    stored = soxr.resample(np.pad(response, 400), 8000, rate) / 30
    soundfile.write(tmp_path / "hall.wav", np.c_[0 * stored, stored], rate, "FLOAT")
    from_file = Condition(channel=tmp_path / "hall.wav").mix(utterance)
    true = reverberate(utterance.samples, response)
    assert max(np.corrcoef(from_file[lag:], true[: len(true) - lag])[0, 1] for lag in range(40)) > 0.99
    assert from_file.std() == pytest.approx(true.std(), rel=0.1)


def test_a_lone_click_changes_nothing_and_a_changed_file_is_tested_again(tiny, tmp_path, random):
    def hypotheses(channel):
        return [trial.heard for trial in rl.evaluate("mfcc", corpus=tiny, snr=20, channel=channel).trials]

    soundfile.write(file := tmp_path / "hall.wav", [0.5], 8000)
    assert hypotheses(file) == hypotheses("none")
    soundfile.write(file, rl.Room(rt60=2, drr=-15).response(random), 8000)
    assert hypotheses(file) != hypotheses("none")


def test_what_is_no_room_is_named(tmp_path, random):
    with pytest.raises(ParameterError, match=r"Did you mean 'room'.*impulse response"):
        Condition(channel="rooms")
    with pytest.raises(ParameterError, match=r"rt60 must be a number from 0.1 to 3 s"):
        rl.Room(rt60=700)
    soundfile.write(file := tmp_path / "hall.wav", np.zeros(800), 8000)
    with pytest.raises(AudioError, match=r"hall.wav.*silent"):
        Condition(channel=file)
    for mistaken in (random.normal(size=8000) / 10, np.pad(spoken(), (0, 16000))):
        soundfile.write(file, mistaken, 8000)
        with pytest.warns(rl.RobustlabWarning, match="does not die away"):
            Condition(channel=file)
    with pytest.raises(ParameterError, match="as a file"):
        Condition(channel=np.ones(800))
    with pytest.raises(ParameterError, match=r"channel=robustlab.Room\(rt60="):
        rl.evaluate("mfcc", channel="room", rt60=0.4)


def test_on_the_command_line(capsys):
    command = ["evaluate", "--method", "mfcc", "--json", "--rt60", "0.3", "0.7"]
    assert main([*command, "--channel", "room"]) == 0
    assert [row["channel"] for row in json.loads(capsys.readouterr().out)] == ["room (0.3 s, +0 dB)", "room"]
    assert main(command) == 2 and "needs --channel room" in capsys.readouterr().err
