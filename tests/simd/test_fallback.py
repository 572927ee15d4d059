import os
import subprocess
import sys

import numpy as np
import pytest

import robustlab as rl
from robustlab import toolbox
from robustlab.compensation.models import vts
from robustlab.simd import fallback

METHODS = ["mfcc", "vts", "dpmc", "mc-snsc", "missing-data", "robust"]


def word_scores(name, corpus):
    recogniser = rl.train(name, corpus=corpus)
    noisy = toolbox.mix(corpus.test[0].utterance().samples, snr=10, rate=8000)
    return list(recogniser.recognize(noisy, rate=8000).scores.values())


@pytest.mark.parametrize("name", METHODS)
def test_the_literal_versions_give_the_kernels_scores(name, tiny, monkeypatch):
    compiled = word_scores(name, tiny)
    monkeypatch.setenv("ROBUSTLAB_LITERAL", "1")
    literal = word_scores(name, tiny)
    np.testing.assert_allclose(literal, compiled, rtol=5e-3, atol=0.5)
    assert literal != compiled


def test_with_the_switch_an_edit_to_the_maths_changes_the_result(tiny, empty_cache, monkeypatch):
    def ignoring_the_noise(clean, noise, phase):
        return clean + 0 * noise, np.ones_like(clean + noise)

    monkeypatch.setattr(vts, "mismatch", ignoring_the_noise)
    unaffected = rl.evaluate("vts", corpus=tiny, snr=0).accuracy
    monkeypatch.setenv("ROBUSTLAB_LITERAL", "1")
    assert rl.evaluate("vts", corpus=tiny, snr=0).accuracy < unaffected - 20


PROGRAM = """
import sys, warnings
{sabotage}
import robustlab as rl
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    heard = rl.train("vts", corpus=sys.argv[1], iterations=1, gaussians=1).recognize(sys.argv[2])
print(heard.word, *(warning.message for warning in caught if "kernel" in str(warning.message)), sep="\\n")
"""


@pytest.mark.parametrize(
    "sabotage",
    [
        "import numba.np.arrayobj; del numba.np.arrayobj.populate_array",
        "sys.modules['numba'] = None",
    ],
    ids=["an internal is gone", "no Numba"],
)
def test_a_kernel_that_fails_is_warned_of_once(sabotage, tiny, tmp_path):
    for recording in tiny.recordings:
        (tmp_path / recording.source.name).write_bytes(recording.source.read_bytes())
    command = [sys.executable, "-c", PROGRAM.format(sabotage=sabotage), tmp_path, tiny.test[0].source]
    environment = os.environ | {"ROBUSTLAB_CACHE": str(tmp_path / ".cache")}
    done = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True)
    word, warning = done.stdout.splitlines()
    assert word == tiny.test[0].word and "literal version runs instead" in warning


def test_a_loop_that_numba_cannot_type_runs_as_python(monkeypatch):
    monkeypatch.setattr(fallback, "_failed", set())

    @fallback.compiled_if_possible
    def size(values):
        return len(os.fspath(values))

    with pytest.warns(rl.RobustlabWarning, match=r"size cannot be compiled \(TypingError") as caught:
        assert [size("ab"), size("abc")] == [2, 3]
    assert len(caught) == 1
