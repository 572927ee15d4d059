"""A method: a front end, a training condition, and steps at test time."""

from collections.abc import Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property, partial
from typing import Any, Self

from robustlab.audio.channels import CHANNELS
from robustlab.audio.conditions import Condition, parse_snr
from robustlab.audio.preparation import Preparation
from robustlab.caching.keys import has_user_code
from robustlab.compensation.step import GradualStep, Step
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import parameter
from robustlab.core.settings import SHADOWED_PREFIX, Settings, changed_from_declared
from robustlab.core.terminal import printable
from robustlab.core.units import Array
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.cepstra import LIFTERS, Mfcc, liftered_variances
from robustlab.features.front_end import FrontEnd
from robustlab.features.peaks import Detector
from robustlab.hmm.models import WordModels
from robustlab.hmm.training import Tie, Topology
from robustlab.recognition.defaults import preset_values, with_defaults_for
from robustlab.recognition.language import Language


class Training(Settings):
    """Train on one microphone, whatever the test. By default that is the clean one."""

    train_channel: str = parameter(
        "none", "Channel of the training microphone", label="training channel", choices=CHANNELS
    )
    train_snr: str = parameter(
        "clean", "SNR of the training microphone, in the test's kind of noise", label="training SNR"
    )

    def __post_init__(self) -> None:
        snr = parse_snr(self.train_snr)
        object.__setattr__(self, "train_snr", "clean" if snr is None else f"{snr:g}")
        super().__post_init__()

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        """Every training utterance is used once in each of these."""
        return (replace(test, channel=self.train_channel, snr=parse_snr(self.train_snr), level_spread=0),)

    @property
    def hears_noise(self) -> bool:
        """Whether any training speech is noisy when the test speech is."""
        return not all(condition.is_clean for condition in self.conditions(Condition(snr=0)))


class Matched(Training):
    """Matched training: in the test's channel, noise and SNR, unless a training microphone is named."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (named,) = super().conditions(test)
        return (test if named.is_clean else named,)


class Multistyle(Matched):
    """Multi-condition (multi-style) training: on the clean microphone and the other one together."""

    def conditions(self, test: Condition) -> tuple[Condition, ...]:
        (other,) = super().conditions(test)
        return (other,) if other.is_clean else (test.clean, other)


class Variances(Settings):
    """How the Gaussians' variances are floored and tied."""

    fixed_variance: bool = parameter(False, "All Gaussians share one variance vector", label="tied variance")
    lifter: str = parameter(
        "off", "Fix the variances to give this liftered distance", choices=("off", *LIFTERS)
    )
    grand_variance: bool = parameter(False, "All Gaussians have the variance of all the training data")
    shared_floor: bool = parameter(
        False, "The variance floor is the same in every feature of a stream", label="one variance floor"
    )

    def limits(self, front_end: FrontEnd, overall: Array) -> tuple[Array, Tie | None]:
        """What the variance floor is a fraction of, and what ties the variances, given the global ones."""
        liftered = partial(
            liftered_variances, streams=front_end.deltas + 1, level_first=front_end.level_first
        )
        reference = liftered(overall, "none") if self.shared_floor else overall
        if self.lifter == "off" and not self.fixed_variance and not self.grand_variance:
            return reference, None
        lifter = self.lifter.replace("off", "variance")
        return reference, lambda within: liftered(overall if self.grand_variance else within, lifter)


@documented()
class Method(Settings):
    """A whole recogniser, short of its training data: a front end, a way to train, and steps at test time.

    `get_method` gives the built-in ones. `derive` yours from one of them, and pass it wherever a method's
    name is taken. The parameters of all its parts are listed by `parameters`, and changed by `set`.

    Parameters
    ----------
    name : str
        What tables and stored files call it.
    summary : str, optional
        One line that says what it does.
    front_end : FrontEnd, optional
        Turns waveforms into features. By default `Mfcc`.
    steps : sequence of Step, optional
        Compensation of the features or of the models, applied in order before decoding.
    model : WordModels, optional
        A trained acoustic model, such as `from_hmmlearn` gives, to use in place of training one.
    for_sentences : dict, optional
        Values that it takes on a corpus of sentences, unless others are set.
    for_lent_speakers : dict, optional
        Likewise, when ``add_corpus`` adds speakers.
    chosen : frozenset of str, optional
        The parameters that have been set, and so keep their values on any corpus. `set` adds to them.
    is_suited : bool, optional
        Whether it has taken the defaults for a corpus already. `resolved` sets it.

    Examples
    --------
    VTS on 10 cepstra, with longer word models:

    >>> import robustlab as rl
    >>> method = rl.get_method("vts").derive("mine", cepstra=10)
    >>> method
    <Method mine: Mfcc, Vts>
    >>> method.set(states=8).values["states"]
    8
    """

    name: str
    summary: str = ""
    front_end: FrontEnd = Mfcc()
    steps: Sequence[Step] = ()
    training: Training = Training()
    topology: Topology = Topology()
    variances: Variances = Variances()
    preparation: Preparation = Preparation()
    language: Language = Language()
    model: WordModels | None = None
    endpoints: str = parameter(
        "loose", "Score the padding too, or only the word between its endpoints", choices=("loose", "tight")
    )
    insertion_penalty: float = parameter(
        80.0, "Word insertion penalty: the cost of each word in a connected string", low=0, high=1000, step=5
    )
    # For `resolved`. They count in no comparison and in no cache key.
    for_sentences: Mapping[str, Any] = field(default_factory=dict, compare=False)
    for_lent_speakers: Mapping[str, Any] = field(default_factory=dict, compare=False)
    chosen: frozenset[str] = field(default=frozenset(), compare=False)
    is_suited: bool = field(default=False, compare=False)

    def __post_init__(self) -> None:
        super().__post_init__()
        steps = (self.steps,) if isinstance(self.steps, Step) else tuple(self.steps)
        object.__setattr__(self, "steps", steps)
        for part, kind in ((self.front_end, FrontEnd), *((step, Step) for step in self.steps)):
            if not isinstance(part, kind):
                raise ParameterError(
                    f"{self.name}: {part!r} is not a {kind.__name__}. Did you leave out its ()?"
                )
        if self.front_end.framing.rate != self.preparation.rate:
            framing = replace(self.front_end.framing, rate=self.preparation.rate)
            object.__setattr__(self, "front_end", replace(self.front_end, framing=framing))
        if defaults := {name: value for name, value in self.for_sentences.items() if name not in self.chosen}:
            object.__setattr__(self, "front_end", self.front_end._carrying(defaults))
            object.__setattr__(self, "steps", tuple(step._carrying(defaults) for step in self.steps))

    @property
    def _parts(self) -> tuple[Any, ...]:
        return self.front_end, *self.steps

    def _changed(self, changes: dict[str, Any], users_names: frozenset[str]) -> Self:
        changed = super()._changed(changes, users_names)
        ours = {name.removeprefix(SHADOWED_PREFIX) for name in changes.keys() - users_names}
        object.__setattr__(changed, "chosen", self.chosen | ours)
        object.__setattr__(changed, "is_suited", self.is_suited and not ours & {"lexicon", "language_model"})
        return changed

    def __repr__(self) -> str:
        parts = ", ".join(type(part).__name__ for part in (self.front_end, *self.steps))
        return printable(f"<Method {self.name}: {parts}>")

    def set(self, *, preset: str | None = None, **changes: Any) -> Self:
        """Return a copy with other values for some parameters.

        Parameters
        ----------
        preset : {"lima", "beattie", "kaldi"}, optional
            First take the settings that this paper states for its recogniser, or Kaldi's for its features.
        **changes
            New values, by the names in `parameters`. ``model=`` takes what `from_hmmlearn` returns.

        Returns
        -------
        Method
            The changed copy.

        Raises
        ------
        RobustlabError
            If a name is unknown, or a value is out of its range.
        """
        base = self if preset is None else self.set_ours(preset_values(preset, self.front_end))
        if "model" in changes and "model" not in self.parameters:
            base = base._with_model(changes.pop("model"))
        return Settings.set(base, **changes)

    def derive(
        self,
        name: str,
        *,
        summary: str | None = None,
        front_end: FrontEnd | None = None,
        steps: Sequence[Step] | None = None,
        detector: Detector | None = None,
        **changes: Any,
    ) -> Self:
        """Build a method of yours on this one. Whatever you do not replace stays the same, on any corpus.

        Parameters
        ----------
        name : str
            What tables and stored files will call it.
        summary : str, optional
            One line that says what it does.
        front_end : FrontEnd, optional
            In place of this method's.
        steps : sequence of Step, optional
            In place of all of this method's. To add one, give ``[*method.steps, mine]``.
        detector : callable, optional
            A peak detector for multi-normalisation, as ``panels.peak_debugger`` takes one.
        **changes
            New values, as for `set`.

        Returns
        -------
        Method
            The new method. Any difference in accuracy is due to what you replaced.

        Raises
        ------
        RobustlabError
            If a name is unknown, a value is out of its range, or the front end detects no peaks.

        Examples
        --------
        >>> import robustlab as rl
        >>> mine = rl.get_method("vts").derive("mine", front_end=rl.Mfcc(cepstra=10), states=8)
        >>> mine
        <Method mine: Mfcc, Vts>
        >>> mine.resolved("builtin-sentences").values["phase"]  # As vts has it on sentences.
        1.0
        """
        new_front_end = self.front_end if front_end is None else front_end
        if detector is not None:
            if not hasattr(new_front_end, "detector"):
                raise ParameterError(f"{self.name} detects no peaks. Derive from multinorm or snmfcc.")
            new_front_end = replace(new_front_end, detector=detector)  # type: ignore[call-arg]
        derived = replace(
            self,
            name=name,
            summary=f"Derived from {self.name}" if summary is None else summary,
            front_end=new_front_end,
            steps=self.steps if steps is None else steps,
            for_sentences={},
        )
        # A value that a new part was made with counts as set. One that was set in a replaced part is gone.
        ours, theirs = self.values, derived.values
        made_with = {key for key in changed_from_declared(derived) if theirs.get(key) != ours.get(key)}
        kept = {key for key in self.chosen if theirs.get(key) == ours.get(key)}
        derived = replace(derived, for_sentences=self.for_sentences, chosen=frozenset(made_with | kept))
        return derived.set(**changes)

    def resolved(self, corpus: CorpusLike | Recordings = None) -> "Method":
        """Return the method as it will be trained on a corpus, with the defaults for that kind of speech.

        On sentences, a parameter that you have not set may take another value than on isolated words.

        Parameters
        ----------
        corpus : str, path, Corpus or Recordings, optional
            As for `evaluate`.

        Returns
        -------
        Method
            Its ``values`` are those that will be used. They no longer depend on the corpus.

        Examples
        --------
        >>> import robustlab as rl
        >>> vts = rl.get_method("vts")
        >>> vts.values["phase"], vts.resolved("builtin-sentences").values["phase"]
        (0.0, 1.0)
        """
        if self.is_suited:
            return self
        recordings = corpus if isinstance(corpus, Recordings) else load_corpus(corpus).recordings
        return with_defaults_for(self, recordings)

    def _with_model(self, model: Any) -> Self:
        require_models(self)
        if not isinstance(model, WordModels):
            raise ParameterError(f"model= takes what from_hmmlearn returns, not a {type(model).__name__}.")
        if self.training.hears_noise:
            raise ParameterError(
                f"{self.name} is a way to train in noise, so it cannot take a trained model."
            )
        return replace(self, model=model)

    @property
    def margins(self) -> tuple[int, int]:
        """The frames at each end that serve to estimate the noise, but are not scored."""
        if self.endpoints == "tight":
            return self.front_end.framing.margins(self.preparation.padding_ms)
        return 0, 0

    @cached_property
    def _unused_frames(self) -> tuple[int, int]:
        """How many frames at the start and at the end no score depends on, so that they need no FFT.

        Those are the margins, unless the noise is estimated there, or the features have a longer memory than
        their deltas and the pre-emphasis give them.
        """
        front_end = self.front_end
        estimates_noise = self.steps or hasattr(front_end, "background")
        if estimates_noise or not front_end.is_framewise or has_user_code(front_end):
            return 0, 0
        (lead, tail), context = self.margins, 2 * front_end.deltas + 1
        return max(lead - context, 0), max(tail - context, 0)

    @property
    def trains_on_test_condition(self) -> bool:
        """Whether it trains in the test's noise, SNR and channel: by matched training, or on stereo data."""
        return self.training.hears_noise or any(step.stereo for step in self.steps)

    is_told = trains_on_test_condition  # Its released name.

    @property
    def has_models(self) -> bool:
        """Whether robustlab trains it and can look inside it. An outside recogniser gives only text."""
        return True

    @property
    def learns_gradually(self) -> bool:
        """Whether a step trains in stages, as a neural network does in epochs."""
        return any(isinstance(step, GradualStep) for step in self.steps)

    @property
    def trained_on(self) -> str:
        """What it learns from: ``"clean"`` speech, ``"noisy"`` speech, or ``"stereo"`` (parallel) data."""
        if any(step.stereo for step in self.steps):
            return "stereo"
        is_augmented = any(isinstance(step, GradualStep) and step.augments_data for step in self.steps)
        return "noisy" if self.training.hears_noise or is_augmented else "clean"

    @property
    def scope(self) -> str:
        """The widest group that shares an estimate: ``"utterance"``, ``"speaker"`` or ``"global"``."""
        scopes = [step.shared_by for step in self.steps]
        return max(scopes, key=("utterance", "speaker", "global").index, default="utterance")


def no_models_error(method: Method) -> ParameterError:
    return ParameterError(
        f"{method.name} is an outside recogniser, which gives only text. This needs the features or the "
        "models of one of robustlab's methods."
    )


def require_models(method: Method) -> Method:
    """For whatever looks inside a recogniser."""
    if not method.has_models:
        raise no_models_error(method)
    return method


def shortened(method: Method) -> Method:
    """For the further models that calibration needs: networks with all their epochs would take minutes."""
    steps = [step.shortened() if isinstance(step, GradualStep) else step for step in method.steps]
    return replace(method, steps=steps)
