"""`evaluate`: one method in one condition."""

import os
from typing import Any

from robustlab.audio.channels import ChannelLike
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.caching.keys import one_run
from robustlab.core.docstrings import documented
from robustlab.core.parameters import take_users_parameters
from robustlab.core.progress import PATIENCE_SECONDS, Progress
from robustlab.core.shared_parameters import EXPERIMENT
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Cell
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.enhancers import EnhancerLike, enhancers_of
from robustlab.experiments.results import Result
from robustlab.experiments.text_scoring import warn_of_spelling
from robustlab.hmm.models import WordModels
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import External
from robustlab.recognition.lending import Lenders
from robustlab.recognition.method import Method


@documented(EXPERIMENT)
@one_run()
def evaluate(
    method: str | Method | WordModels | External,
    *,
    corpus: CorpusLike = None,
    add_corpus: Lenders = None,
    test_corpus: CorpusLike = None,
    pattern: str | None = None,
    kind: str | None = None,
    split: str = "official",
    task: str = "isolated",
    noise: str | os.PathLike[str] = "white",
    snr: Decibels | str | None = None,
    channel: ChannelLike = "none",
    line: str = "none",
    level_spread: Decibels = 0,
    seed: int = 0,
    enhance: EnhancerLike = None,
    mix_back: float | None = None,
    quality: bool | None = None,
    progress: bool = True,
    **params: Any,
) -> Result:
    """Train a method, and measure its word accuracy and word error rate (WER) in one condition.

    ``robustlab.methods()`` names the methods, and ``robustlab.get_method(name).parameters`` lists the
    parameters that each takes as further keywords. Most methods train on clean speech, and are told nothing
    of the noise. Models and results are cached, so a repeated call is instant. `sweep` runs a whole grid.

    Parameters
    ----------
    method : str, Method, WordModels or External
        A name such as ``"mfcc"``, ``"vts"`` or ``"robust"``, a `Method`, or models from `from_hmmlearn`. Or
        an outside recogniser: an `External`, ``"hf:MODEL"`` or ``"MODULE:FUNCTION"``.

    Returns
    -------
    Result
        It has the ``accuracy``, the ``wer`` and the ``cer`` in per cent, the accuracy's 95% confidence
        interval ``ci``, the number of test words ``n``, and each reference and hypothesis in ``trials``.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, or a name or a value is not legal. The message gives the choices.

    Examples
    --------
    >>> import robustlab as rl
    >>> result = rl.evaluate("vts", corpus="builtin", noise="white", snr=5)
    >>> result.n
    200
    >>> result.wer < rl.evaluate("mfcc", corpus="builtin", noise="white", snr=5).wer
    True

    Find a parameter of the method, and change it:

    >>> "phase" in rl.get_method("vts").parameters
    True
    >>> rl.evaluate("vts", corpus="builtin", snr=5, phase=0.5).params["phase"]
    0.5
    """
    condition = Condition(load_noise(noise), snr, channel, seed, line=line, level_spread=level_spread)  # type: ignore[arg-type]
    options: dict[str, Any] = {"enhance": enhance, "mix_back": mix_back, "quality": quality}
    options |= {"add_corpus": add_corpus, "kind": kind}
    base = get_method(method)
    theirs = take_users_parameters(options, [base])
    (enhancer,) = enhancers_of([options["enhance"]], [options["mix_back"] or 0])
    cell = Cell(get_method(base, **params, **theirs), condition, enhancer)
    dataset = Dataset.load(
        corpus, test_corpus, split, task, pattern, [cell.method], options["add_corpus"], options["kind"]
    )
    with Progress(1, "cell", after=PATIENCE_SECONDS if progress else None):
        result = cell.evaluate(dataset)
        warn_of_spelling([result])
        return cell.with_quality(dataset, result) if options["quality"] else result
