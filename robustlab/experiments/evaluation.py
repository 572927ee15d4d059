"""`evaluate` tests one method in one condition, and `sweep` a grid of them."""

import os
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any, cast

from robustlab.audio.channels import ChannelLike, load_channel
from robustlab.audio.conditions import Condition
from robustlab.audio.noises import load_noise
from robustlab.caching.keys import one_run
from robustlab.core.docstrings import EXPERIMENT, documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import unknown
from robustlab.core.settings import take_users_parameters
from robustlab.core.terminal import PATIENCE_SECONDS, Progress
from robustlab.core.units import Decibels
from robustlab.corpora.loading import CorpusLike
from robustlab.experiments.cells import Cell, run_experiments
from robustlab.experiments.datasets import Dataset
from robustlab.experiments.enhancers import EnhancerLike, enhancers_of
from robustlab.experiments.results import Result
from robustlab.experiments.tables import to_table
from robustlab.experiments.text_scoring import warn_of_spelling
from robustlab.experiments.workers import Work
from robustlab.hmm.models import WordModels
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.external import External
from robustlab.recognition.extra_speakers import ExtraCorpora
from robustlab.recognition.method import Method


@documented(EXPERIMENT)
@one_run()
def evaluate(
    method: str | Method | WordModels | External,
    *,
    corpus: CorpusLike = None,
    add_corpus: ExtraCorpora = None,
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
        return cell.on(dataset).with_quality(result) if options["quality"] else result


if TYPE_CHECKING:
    import pandas as pd


# Evaluate a grid of methods, conditions and parameters. Cells are cached, so a sweep can resume.


def as_list(name: str, values: Any) -> list[Any]:
    if isinstance(values, (str, os.PathLike)) or not isinstance(values, Iterable):
        return [values]
    if not (listed := list(values)):
        raise ParameterError(f"{name} has no values. Give at least one.")
    return listed


def variants(methods: Any, params: Mapping[str, Any]) -> list[Method]:
    """Each method with every combination of those `params` that it has."""
    bases = [get_method(method) for method in as_list("methods", methods)]
    known = {name: None for base in bases for name in (*base._settable(), "preset", "model")}
    for name in params:
        if name not in known:
            raise unknown("parameter", name, known)
    combinations = []
    for base in bases:
        axes = {
            name: as_list(name, values)
            for name, values in params.items()
            if name in (*base._settable(), "preset", "model")
        }
        combinations += [
            base.set(**dict(zip(axes, values, strict=True))) for values in product(*axes.values())
        ]
    return combinations


def conditions_of(
    *, noise: Any, snr: Any, channel: Any, seed: Any, line: Any = "none", level_spread: Any = 0
) -> list[Condition]:
    """Every combination. Each takes one value or a list."""
    given = {
        "line": line,
        "level_spread": level_spread,
        "channel": channel,
        "noise": noise,
        "snr": snr,
        "seed": seed,
    }
    axes = {name: as_list(name, values) for name, values in given.items()}
    axes["noise"] = [load_noise(name) for name in axes["noise"]]
    axes["channel"] = [load_channel(name) for name in axes["channel"]]
    return [Condition(**dict(zip(axes, values, strict=True))) for values in product(*axes.values())]


def grid(
    methods: Any, params: Mapping[str, Any], *, enhance: Any = None, mix_back: Any = None, **conditions: Any
) -> list[Cell]:
    every = conditions_of(**conditions)
    enhancers = enhancers_of(
        as_list("enhance", enhance), as_list("mix_back", 0 if mix_back is None else mix_back)
    )
    return [Cell(*parts) for parts in product(variants(methods, params), every, enhancers)]


def evaluate_cells(
    work: Sequence[Work],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    quality: bool = False,
) -> list[Result]:
    results = cast(list[Result], attempt_cells(work, jobs=jobs, scheduler=scheduler, progress=progress))
    warn_of_spelling(results)
    if quality:
        with Progress(len(work), "cell", after=PATIENCE_SECONDS if progress else None) as bar:
            for index, (dataset, cell) in enumerate(work):
                results[index] = cell.on(dataset).with_quality(results[index])
                bar.advance()
    return results


@one_run()
def attempt_cells(
    work: Sequence[Work], *, jobs: int | None, scheduler: str | None, progress: bool
) -> list[Result | None]:
    """None for an `Attempt` that is impossible."""
    experiments = [cell.on(dataset) for dataset, cell in work]
    results = [experiment.known() for experiment in experiments]
    waiting = [index for index, result in enumerate(results) if result is None]
    show_after = 0 if progress and waiting else None
    with Progress(len(work), "cell", done=len(work) - len(waiting), after=show_after) as bar:
        unfinished = [experiments[index] for index in waiting]
        for number, result in run_experiments(unfinished, jobs=jobs, scheduler=scheduler):
            results[waiting[number]] = result
            bar.advance()
    return results


@documented(EXPERIMENT)
def sweep(
    methods: str | Method | External | Iterable[str | Method | External],
    *,
    corpus: CorpusLike = None,
    add_corpus: ExtraCorpora = None,
    test_corpus: CorpusLike = None,
    pattern: str | None = None,
    kind: str | None = None,
    split: str = "official",
    task: str = "isolated",
    noise: Any = "white",
    snr: Any = None,
    channel: ChannelLike | Iterable[ChannelLike] = "none",
    line: str | Iterable[str] = "none",
    level_spread: float | Iterable[float] = 0,
    seed: int | Iterable[int] = 0,
    enhance: Any = None,
    mix_back: float | Iterable[float] | None = None,
    quality: bool | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    **params: Any,
) -> "pd.DataFrame":
    """Run `evaluate` for every combination of methods, conditions and parameters.

    Each of `methods`, `noise`, `snr`, `channel`, `line`, `level_spread`, `seed`, `enhance`, `mix_back` and
    `params` takes one value or a list. ``robustlab.methods()`` names the methods. Each combination, or cell,
    is cached as it finishes, so an interrupted sweep resumes.

    Parameters
    ----------
    methods : str, Method, External or list of them
        Names such as ``"mfcc"``, ``"vts"`` or ``"robust"``, `Method` objects, or outside recognisers. All
        are tested on the same utterances.
    progress : bool, optional
        Show a progress bar, unless every cell is cached.
    **params
        Values for the methods' parameters, such as ``states=[6, 8]``. Each goes to the methods that have it.
        ``robustlab.get_method(name).parameters`` lists them, each with its meaning and range.

    Returns
    -------
    pandas.DataFrame
        A row for each cell, which `save_results` can store. Its columns are:

        - ``method``, ``noise`` and ``snr``. The SNR is in dB, and NaN for clean speech.
        - One for each of `params`, which is NaN where a method lacks it.
        - ``accuracy``: in per cent. It is NaN if every reference is empty.
        - ``ci_low`` and ``ci_high``: its 95% confidence interval.
        - ``n``: the number of test words, or characters.
        - ``unit``: what those count. It is ``"word"``, or ``"character"`` for a script without spaces.
        - ``wer`` and ``cer``: the word and character error rates. That of the unit is 100 minus the accuracy.
        - ``deletions``, ``substitutions`` and ``insertions``, for the connected task only.
        - ``snr_label``: such as ``"clean"`` or ``"5 dB"``, in order. Pivot on this, as pandas drops a NaN.
        - ``params``: a dict of all the method's values.
        - ``trained_on``: ``"clean"`` speech, ``"noisy"`` speech or ``"stereo"`` data; or ``"elsewhere"``.
        - ``enhancer`` and ``mix_back``; and with `quality`, ``si_sdr`` and ``stoi``.
        - ``channel``, ``line``, ``level_spread``, ``seed``, ``task``, ``corpus`` and ``split``: the settings.
        - ``vocabulary``, ``speakers``, ``tested_on`` and ``skipped``: how the corpus was read.

    Raises
    ------
    RobustlabError
        If the corpus cannot be used, a name or a value is not legal, or the cluster fails.

    Examples
    --------
    >>> import robustlab as rl
    >>> table = rl.sweep(["mfcc", "vts"], corpus="builtin", snr=["clean", 5], progress=False)
    >>> table[["method", "snr_label", "n"]]
      method snr_label    n
    0   mfcc     clean  200
    1   mfcc      5 dB  200
    2    vts     clean  200
    3    vts      5 dB  200
    >>> wer = 100 - table.pivot(index="method", columns="snr_label", values="accuracy")
    >>> wer["5 dB"].idxmin()
    'vts'
    """
    bases = [get_method(method) for method in as_list("methods", methods)]
    options: dict[str, Any] = {"enhance": enhance, "mix_back": mix_back, "quality": quality}
    options |= {"add_corpus": add_corpus, "kind": kind}
    params |= take_users_parameters(options, bases)
    cells = grid(
        bases,
        params,
        enhance=options["enhance"],
        mix_back=options["mix_back"],
        noise=noise,
        snr=snr,
        channel=channel,
        seed=seed,
        line=line,
        level_spread=level_spread,
    )
    dataset = Dataset.load(
        corpus, test_corpus, split, task, pattern, bases, options["add_corpus"], options["kind"]
    )
    work = [(dataset, cell) for cell in cells]
    results = evaluate_cells(
        work, jobs=jobs, scheduler=scheduler, progress=progress, quality=options["quality"]
    )
    return to_table(results, params)
