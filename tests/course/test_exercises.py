"""The checkers pass any right answer, and tell a wrong one what is the matter."""

import itertools
import re

import numpy as np
import pytest
from scipy import ndimage, signal, stats
from support import ROOT, cells

from robustlab import RobustlabError
from robustlab.course import check, solved
from robustlab.course.book.rendering import exercise_in, read, solutions
from robustlab.course.checking import CHECKERS
from robustlab.course.launcher import lessons

NOTEBOOKS = [*lessons(), *sorted((ROOT / "tests/stored").glob("lessons-*/[0-9]*.ipynb"))]
SOLUTIONS = {name: source for lesson in NOTEBOOKS[::-1] for name, source in solutions(read(lesson)).items()}
# Of lessons that students may hold, though no release had them.
SOLUTIONS |= {
    "log_evidence": """def log_evidence(y, reliable, *gaussian):
        return np.where(reliable, norm.logpdf(y, *gaussian), norm.logcdf(y, *gaussian)).sum()""",
    "state_scores": """def state_scores(posteriors, states):
        return np.log(posteriors / np.bincount(states))""",
}


def named(name, function):
    def attempt(*arguments):
        return function(*arguments)

    attempt.__name__ = name
    return attempt


def defined(name, source):
    scope = {"np": np, "norm": stats.norm, "pairwise": itertools.pairwise}
    exec(source, scope)
    return scope[name]


@pytest.mark.parametrize("lesson", NOTEBOOKS, ids=lambda path: f"{path.parent.name}/{path.stem}")
def test_the_solution_passes_and_the_stub_does_not(lesson):
    """With the lesson's own imports alone. A released lesson may lack one, and is told so."""
    code, scope = cells(lesson, "code"), {"np": np} if lesson not in lessons() else {}
    exec("\n".join(re.findall(r"^(?:import|from) .*", "\n".join(code), re.MULTILINE)), scope)
    stubs = {name: source for source in code if (name := exercise_in(source))}
    assert stubs and stubs.keys() == solutions(read(lesson)).keys()
    for name, solution in solutions(read(lesson)).items():
        exec(stubs[name], scope)
        assert "Nothing is returned" in check(scope[name]).message
        exec(solution, scope)
        assert check(scope[name]).passed


def quadrature(x, n, variance_x, variance_n):
    points, weights = np.polynomial.hermite_e.hermegauss(9)
    weights = np.outer(weights, weights)[..., None] / (2 * np.pi)
    y = np.logaddexp(
        x + np.sqrt(variance_x) * points[:, None, None], n + np.sqrt(variance_n) * points[:, None]
    )
    mean = (weights * y).sum(axis=(0, 1))
    return mean, (weights * (y - mean) ** 2).sum(axis=(0, 1))


def first_to_last(levels):
    ends = np.r_[levels[:20], levels[-20:]]
    loud = np.flatnonzero(levels > ends.mean() + 5 * ends.std())
    return [loud[0] <= frame <= loud[-1] for frame in range(len(levels))]


def band_passed(speech, noise):
    line = signal.butter(8, (300, 3400), "band", fs=8000, output="sos")
    return 10 * np.log10(np.divide(*(signal.sosfilt(line, part)[2000:].var() for part in (speech, noise))))


OTHER_WAYS = [
    ("remove_channel", lambda cepstra: cepstra - cepstra[0]),
    ("remove_channel", lambda cepstra: cepstra - np.median(cepstra, axis=0)),
    ("remove_channel", lambda cepstra: np.gradient(cepstra, axis=0)),
    ("remove_channel", stats.zscore),
    (
        "noise_gain",
        lambda speech, noise, snr: np.linalg.norm(speech) / np.linalg.norm(noise) / 10 ** (snr / 20),
    ),
    ("noisy_moments", quadrature),
    ("speech_frames", first_to_last),
    ("telephone_snr", band_passed),
    ("press", lambda noisy, noise: noisy - 3 / (1 + np.exp(noisy - noise))),
    ("steady_gains", lambda snr: np.where(ndimage.median_filter(snr, 5) > 2, 1, 0.1)),
    ("reliable_cells", lambda levels: levels > np.vstack([levels[:20], levels[-20:]]).max(axis=0)),
    ("lead_margin", lambda first, second: 200 * np.sqrt(np.sum(first != second)) / len(first)),
    (
        "follow_noise",
        lambda bands, floor: np.log(np.where(bands > 4 * bands[:20].mean(axis=0), bands, 0) + floor),
    ),
]


@pytest.mark.parametrize(("name", "function"), OTHER_WAYS, ids=[name for name, _ in OTHER_WAYS])
def test_another_right_answer_passes(name, function):
    assert repr(check(named(name, function))) == "✓ Correct."


def peaks_over(divisor):
    return lambda bands, threshold: bands > threshold * (bands.sum(1, keepdims=True) - bands) / divisor(bands)


WRONG_WAYS = [
    ("is_peak", peaks_over(lambda bands: bands.shape[1]), "number of the other bands"),
    ("is_peak", peaks_over(lambda bands: len(bands) - 1), "number of the other bands"),
    ("is_peak", lambda bands, threshold: bands > threshold * bands.mean(1, keepdims=True), "itself out"),
    ("steady_peaks", peaks_over(lambda bands: bands.shape[1] - 1), "changed"),
    ("shares", lambda bands: bands / bands.sum(axis=0), "over time"),
    ("remove_channel", lambda cepstra: cepstra - cepstra.mean(), "own offset"),
    ("remove_channel", lambda cepstra: cepstra - cepstra.mean(axis=1, keepdims=True), "own offset"),
    ("remove_channel", lambda cepstra: 0 * cepstra, "so is some of the speech"),
    ("noisy_log_power", np.maximum, "doubles"),
    ("noisy_moments", lambda x, n, variance_x, variance_n: (np.logaddexp(x, n), variance_x), "tangent"),
    ("speech_frames", lambda levels: levels > levels[:20].mean() + 6, "steady background"),
    ("press", lambda noisy, noise: 0.85 * noisy, "another unit"),
    ("steady_gains", lambda snr: np.sqrt(np.maximum(1 - 1 / snr, 0)), "flickers"),
    ("steady_gains", lambda snr: 0 * snr + 0.1, "Loud speech"),
    ("edit_distance", lambda *strings: sum(map(str.__ne__, *strings)), "takes 1 edits"),
    ("reliable_cells", lambda levels: levels > levels[:20].mean(axis=0) + 3, "restless"),
    ("follow_noise", lambda bands, floor: np.log(bands + floor + bands[:20].mean(axis=0)), "down to it"),
]


@pytest.mark.parametrize(("name", "function", "hint"), WRONG_WAYS, ids=[name for name, *_ in WRONG_WAYS])
def test_a_wrong_idea_gets_its_hint(name, function, hint):
    feedback = check(named(name, function))
    assert not feedback and hint in feedback.message


@pytest.mark.parametrize(
    ("name", "right", "slip", "hint"),
    [
        ("si_sdr", "10 * np.log10", "20 * np.log10", "twice too much"),
        ("si_sdr", "(estimate @ clean) / (clean @ clean)", "1", "up or down"),
        ("bigram", "axis=1", "axis=0", "rows must"),
        ("bigram", "*sentence, words]", "*sentence]", "edge after"),
        ("bigram", "[words, *sentence", "[*sentence", "edge before"),
        ("noise_gain", "np.sqrt", "", "square root"),
        ("triangles", "[0, 1, 0]", "[0, 2, 0]", "reach 1"),
        ("viterbi", "best[0] = log_emissions[0, 0]", "best[0] = 0", "first frame"),
        ("viterbi", "best[0] = log_emissions[0, 0]", "best = log_emissions[0]", "must start in state 0"),
        ("viterbi", "path[::-1]", "path", "must start in state 0"),
        ("viterbi", "np.log(1 - self_loop)", "np.log(self_loop)", "state that it leaves"),
        ("m_step", "posteriors.sum(axis=0)", "len(posteriors)", "sum of its posteriors"),
        ("m_step", " - means**2", "", "mean square"),
        ("unshift", "np.maximum(k", "np.add(k", "negative"),
        ("steady_peaks", "bands.min(axis=1, keepdims=True)", "bands.min()", "Each frame has its own"),
        ("noisy_moments", "np.sqrt(variance_x)", "variance_x", "square root"),
        ("edit_distance", "(word != guess)", "2 * (word != guess)", "takes 1 edits, and you count 2"),
        ("lead_margin", "difference.std()", "np.sqrt(first.var() + second.var())", "same words"),
        ("telephone_snr", "10 * np.log10", "20 * np.log10", "not 20"),
        ("speech_frames", "np.ones(3) / 3", "np.ones(1)", "stray frame"),
        ("steady_gains", "1 - 2 / around, 0.1", "1 - 1 / around, 0", "a floor"),
        ("steady_gains", "(5, 3)", "(25, 25)", "fewer frames"),
        ("noisy_moments", "draws[1]", "draws[0]", "draws of its own"),
        ("lead_margin", "100 * ", "", "in points"),
        ("telephone_snr", " & (hertz <= 3400)", "", "3900 Hz"),
        ("speech_power", ".mean() - noise", ".mean()", "In noise"),
        ("loss_slope", " / len(inputs)", "", "divide by their number"),
        ("follow_noise", "2.5 * noise", "noise", "above its own mean"),
    ],
)
def test_a_slip_in_the_solution_gets_its_hint(name, right, slip, hint):
    assert right in SOLUTIONS[name]
    feedback = check(defined(name, SOLUTIONS[name].replace(right, slip)))
    assert not feedback and hint in feedback.message


@pytest.mark.parametrize("name", CHECKERS)
def test_what_nobody_foresaw_is_refused_in_a_sentence_or_two(name):
    solution = defined(name, SOLUTIONS[name])
    assert check(solution)

    def scrambled(*given):
        answer = solution(*given)
        parts = answer if isinstance(answer, tuple) else [answer]
        noise = [np.random.default_rng().uniform(2, 900, np.shape(part)) for part in parts]
        return tuple(noise) if isinstance(answer, tuple) else noise[0] + 1000

    wrongs = scrambled, lambda *_: np.zeros((9, 9, 9)), lambda *_: "text", lambda *_: 1 / 0, lambda: None
    for wrong in wrongs:
        feedback = check(named(name, wrong))
        assert not feedback and len(feedback.message) < 220 and "\n" not in feedback.message


def test_a_thousand_plain_draws_are_never_refused_by_luck(random):
    def noisy_moments(x, n, variance_x, variance_n):
        y = np.logaddexp(
            *random.normal([x, n], np.sqrt([variance_x, variance_n]), (1000, 2, len(x))).swapaxes(0, 1)
        )
        return y.mean(axis=0), y.var(axis=0)

    assert all(check(noisy_moments) for _ in range(25))


def test_a_missing_import_is_named():
    scope = {}
    exec(SOLUTIONS["noise_gain"], scope)
    assert "Put `import numpy as np`" in check(scope["noise_gain"]).message


def test_a_function_may_change_its_arguments():
    def remove_channel(cepstra):
        cepstra -= cepstra.mean(axis=0)
        return cepstra

    assert check(remove_channel)


def test_a_cell_says_what_it_waits_for_and_a_misspelt_name_is_told(capsys):
    assert not solved(defined("m_step", SOLUTIONS["m_step"]), named("viterbi", print))
    assert "waits for viterbi to pass" in capsys.readouterr().out
    with pytest.raises(RobustlabError, match="viterbi"):
        check(named("viterby", print))
