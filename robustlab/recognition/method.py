"""A method: a front end, a training condition, and steps at test time."""

import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self, TypeVar

from robustlab.audio.preparation import Preparation
from robustlab.caching.keys import has_user_code
from robustlab.compensation.adaptation import SpeakerAdaptation
from robustlab.compensation.step import GradualStep, Step
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError, RobustlabWarning
from robustlab.core.parameters import Parameter, parameter
from robustlab.core.settings import SHADOWED_PREFIX, Settings, changed_from_declared
from robustlab.core.terminal import printable
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.corpora.recordings import Recordings
from robustlab.features.cepstra import Mfcc
from robustlab.features.front_end import FrontEnd
from robustlab.features.peaks import Detector
from robustlab.hmm.models import WordModels
from robustlab.hmm.training import Topology
from robustlab.recognition.defaults import preset_values, with_defaults_for
from robustlab.recognition.language import Language
from robustlab.recognition.training_settings import Training, Variances

T = TypeVar("T")

_QUALIFIER = "__"  # As in scikit-learn's pipelines.


class _OfOnePart(NamedTuple):
    """A parameter in one of a method's parts, which is the front end or a step."""

    name: str
    qualified: str
    place: int
    declared: Parameter
    value: Any


def _labels(parts: Sequence[object]) -> list[str]:
    """Their classes' names, with a number where a class is used again.

    >>> _labels([Mfcc(), FrontEnd(), FrontEnd()])
    ['mfcc', 'front_end_1', 'front_end_2']
    """
    names = [re.sub("(?<=[a-z])(?=[A-Z])", "_", type(part).__name__).lower() for part in parts]
    return [
        f"{name}_{names[: place + 1].count(name)}" if names.count(name) > 1 else name
        for place, name in enumerate(names)
    ]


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
        A recogniser's ``model``, or what `from_hmmlearn` gives, to use in place of training one.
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
        if any(_QUALIFIER in name for name in changes):
            parts = list(changed._parts)
            for shared in self._shared_names.values():
                for one in (one for one in shared if one.qualified in changes):
                    change = {one.name: changes[one.qualified]}
                    parts[one.place] = parts[one.place]._changed(change, users_names)
            changed = replace(changed, front_end=parts[0], steps=parts[1:])
        ours = {name.removeprefix(SHADOWED_PREFIX) for name in changes.keys() - users_names}
        object.__setattr__(changed, "chosen", self.chosen | ours)
        object.__setattr__(changed, "is_suited", self.is_suited and not ours & {"lexicon", "language_model"})
        return changed

    @cached_property
    def _shared_names(self) -> dict[str, list[_OfOnePart]]:
        """The parameters that several of its parts have."""
        if not self.steps:
            return {}
        users_names = self._users_names()
        by_name: dict[str, list[_OfOnePart]] = {}
        for place, (part, label) in enumerate(zip(self._parts, _labels(self._parts), strict=True)):
            for owner, field_name, declared in part._declarations():
                name = owner._public_name(field_name, users_names)
                one = _OfOnePart(name, label + _QUALIFIER + name, place, declared, getattr(owner, field_name))
                by_name.setdefault(name, []).append(one)
        return {name: shared for name, shared in by_name.items() if len(shared) > 1}

    @cached_property
    def _ambiguous_names(self) -> dict[str, list[_OfOnePart]]:
        """Parts have one parameter in common only while it means the same in each, and has one value."""
        users_names = self._users_names() if self._shared_names else ()
        return {
            name: shared
            for name, shared in self._shared_names.items()
            if len({one.value for one in shared}) > 1
            or (name in users_names and len({id(one.declared) for one in shared}) > 1)
            or any(one.qualified in self.chosen for one in shared)
        }

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Each parameter's declaration by name, with its value as the default."""
        return self._qualifying(super().parameters, lambda one: replace(one.declared, default=one.value))

    @property
    def values(self) -> dict[str, Any]:
        """Each parameter's value by name. A name that two parts differ in is listed as ``part__name``."""
        return self._qualifying(super().values, lambda one: one.value)

    def _qualifying(self, by_name: dict[str, T], entry: Callable[[_OfOnePart], T]) -> dict[str, T]:
        for name, shared in self._ambiguous_names.items():
            del by_name[name]
            by_name |= {one.qualified: entry(one) for one in shared}
        return by_name

    def _settable(self) -> dict[str, Parameter]:
        of_parts = (one for shared in self._shared_names.values() for one in shared)
        return super().parameters | {
            one.qualified: replace(one.declared, default=one.value) for one in of_parts
        }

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
            New values, by the names in `parameters`. ``model=`` takes a trained acoustic model.
            A name that several parts have can be set in one of them alone, as in ``vts_em__phase``.

        Returns
        -------
        Method
            The changed copy.

        Raises
        ------
        RobustlabError
            If a name is unknown or ambiguous, or a value is out of its range.
        """
        for name in changes.keys() & self._ambiguous_names.keys():
            choices = " or ".join(one.qualified for one in self._ambiguous_names[name])
            raise ParameterError(f"Several parts of {self.name} have a parameter {name}. Set {choices}.")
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
            kind = type(model).__name__
            raise ParameterError(f"model= takes a recogniser's model or from_hmmlearn's, not a {kind}.")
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
        if self.training.hears_noise or is_augmented:
            return "noisy"
        return "clean" if self.model is None else self.model.trained_on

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


def warn_of_unknown_speakers(method: Method, reason: str, advice: str) -> None:
    if any(isinstance(step, SpeakerAdaptation) for step in method.steps):
        message = (
            f"{method.name} adapts to a speaker, but {reason}. It adapts to each utterance alone, which "
            f"gains less, and nothing for a single word. {advice}"
        )
        warnings.warn(message, RobustlabWarning, stacklevel=4)


def shortened(method: Method) -> Method:
    """For the further models that calibration needs: networks with all their epochs would take minutes."""
    steps = [step.shortened() if isinstance(step, GradualStep) else step for step in method.steps]
    return replace(method, steps=steps)
