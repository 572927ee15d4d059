"""Make Shift-Tab answer the question: fill in the parameters that are described once, and show a plain call.

Docstrings are in NumPy's form. A public one describes only the parameters that no table describes for it.
"""

import dataclasses
import inspect
import re
import textwrap
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, TypeVar

if TYPE_CHECKING:  # That module is documented by this one.
    from robustlab.core.parameters import Parameter

T = TypeVar("T", bound=Callable[..., Any])

_HEADING = "Parameters\n----------\n"
_SECTION_START = re.compile(r"\n\n(?=[A-Z][\w ]+\n-{3,}\n)")


def parameter_table(text: str) -> dict[str, str]:
    """The entries of a Parameters section, by name.

    >>> parameter_table("rate : int\\n    In Hz.\\n**params\\n    Any others.")
    {'rate': 'rate : int\\n    In Hz.', 'params': '**params\\n    Any others.'}
    """
    entries = re.split(r"\n(?=\S)", textwrap.dedent(text).strip())
    return {entry.split()[0].lstrip("*"): entry.rstrip() for entry in entries if entry}


def documented(*tables: Mapping[str, str]) -> Callable[[T], T]:
    """A decorator for a public function, or for a class and its methods.

    A parameter that the docstring leaves out is taken from its declaration, or else from the first of
    `tables` that has it. The signature is shown without annotations, whose aliases would be spelt out at
    length.
    """

    def decorate(target: T) -> T:
        if isinstance(target, type):
            _document_class(target, tables)
        else:
            _document_function(target, tables)
        return target

    return decorate


def _document_function(function: Any, tables: tuple[Mapping[str, str], ...]) -> None:
    signature = inspect.signature(function)
    plain = [parameter.replace(annotation=parameter.empty) for parameter in signature.parameters.values()]
    function.__signature__ = inspect.Signature(plain)
    function.__doc__ = _filled(function.__doc__, list(signature.parameters), tables)


def _document_class(kind: type, tables: tuple[Mapping[str, str], ...]) -> None:
    for name, member in vars(kind).items():
        function = getattr(member, "__func__", member)
        if inspect.isfunction(function) and (name in ("__init__", "__call__") or not name.startswith("_")):
            _document_function(function, tables)
    if dataclasses.is_dataclass(kind):
        declared = {field.name: _declared_entry(field) for field in dataclasses.fields(kind)}
        tables = ({name: entry for name, entry in declared.items() if entry}, *tables)
    kind.__doc__ = _filled(kind.__doc__, list(inspect.signature(kind).parameters), tables)


def _filled(docstring: str | None, names: list[str], tables: tuple[Mapping[str, str], ...]) -> str | None:
    if not docstring:
        return docstring
    summary, *sections = _SECTION_START.split(inspect.cleandoc(docstring))
    written: dict[str, str] = {}
    if sections and sections[0].startswith(_HEADING):
        written = parameter_table(sections.pop(0).removeprefix(_HEADING))
    entries = {}
    for name in names:
        found = [table[name] for table in (written, *tables) if name in table]
        if found:
            entries[name] = found[0]
    entries |= written  # One that is no longer in the signature stays, for the tests to find.
    if entries:
        sections.insert(0, _HEADING + "\n".join(entries.values()))
    return "\n\n".join([summary, *sections])


def _declared_entry(field: dataclasses.Field[Any]) -> str | None:
    if declared := field.metadata.get("parameter"):
        kind = type(declared.default).__name__
        return f"{field.name} : {kind}, default {declared.default!r}\n    {_meaning(declared)}"
    part: Any = field.default
    if hasattr(part, "set_known"):  # Nested `Settings`.
        lines = [
            f"    - ``{name}={declared.default!r}``: {_meaning(declared)}"
            for name, declared in part.parameters.items()
        ]
        heading = f"{field.name} : {type(part).__name__}, optional"
        return "\n".join([heading, "    Holds these parameters, which `set` changes by name.", "", *lines])
    return None


def _meaning(declared: "Parameter") -> str:
    if isinstance(declared.default, bool):
        return f"{declared.help}."
    return f"{declared.help} ({declared.legal_values})."


# The parameters that many public functions take, described once. See `documented`.

EXPERIMENT = parameter_table(
    """
    method : str or Method
        A name from `robustlab.methods`, such as ``"mfcc"``, ``"vts"`` or ``"robust"``, or a `Method`.
    corpus : str, path, Corpus or rows, optional
        A folder of recordings, a manifest, rows in memory, or ``"builtin"`` for the synthetic voices. By
        default the one in the variable ROBUSTLAB_CORPUS, else FSDD once it is fetched, else the built-in
        voices.
    add_corpus : str, path or Corpus, or a list of them, optional
        Adds its speakers to the words of `corpus`: its recordings of those words are trained on too, and
        never tested. Sentences, such as ``"an4"``, are cut into words by forced alignment.
    test_corpus : str, path or Corpus, optional
        Test on all of this corpus, and train on all of `corpus`. It takes the place of a split.
    pattern : str, optional
        Where a file's path has its word and its speaker, such as ``"{speaker}/{word}_{take}"``. By default
        this is worked out.
    kind : {"words", "sentences"}, optional
        Whether each text of the corpus is a word or phrase that is learnt whole, or a sentence. By default
        this is worked out.
    split : str, optional
        How the corpus is divided into training and test sets.

        - ``"official"``: the corpus's split. FSDD's has the same speakers in both sets.
        - ``"development"``: test on a fifth of the training set, for tuning.
        - ``"speakers"``: leave one speaker out in turn, so that every test speaker is unseen.
        - ``"speaker-folds"``: likewise, with five groups of speakers.
        - ``"within-speakers"``: train a speaker-dependent model for each speaker.
    task : {"isolated", "connected"}, optional
        Recognise single words, or strings that are joined from the test words.
    noise : str or path, optional
        The additive noise: ``"white"``, ``"pink"``, ``"room"``, ``"car"``, ``"hum"``, ``"gusts"``,
        ``"babble"``, or an audio file.
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB. With None or ``"clean"``, no noise is added.
    channel : str, Room or path, optional
        What the test speech passes through before the noise is added: ``"none"``; a filter, which is
        ``"desk"``, ``"telephone"``, ``"cardioid"``, ``"handheld"``, ``"stand"`` or ``"lavalier"``; or for
        reverberation ``"room"``, ``"office"`` (the desk microphone in a room), a `Room`, or the file of an
        impulse response; or ``"clipping"``, ``"mu-law"``, ``"opus"`` or ``"packet-loss"``. Three of those
        take an amount, as in ``"clipping:20"`` (dB), ``"opus:6"`` (kbit/s) and ``"packet-loss:10"`` (%).
    line : str, optional
        A filter that speech and noise both pass through, in training and in test: ``"none"`` or
        ``"telephone"``, which is 300 to 3400 Hz.
    level_spread : float, optional
        The standard deviation of a random gain on each test utterance and its noise, from 0 to 20 dB.
    seed : int, optional
        Chooses the random noise, rooms and gains. The same seed gives the same audio to every method.
    enhance : str or callable, optional
        Enhance the test audio before it is recognised: ``"wiener"``, ``"log-mmse"`` or another method of
        ``toolbox.enhance``; or your function ``enhance(samples, rate)``, which returns as many samples; or
        its name as ``"MODULE:FUNCTION"``. None and ``"none"`` leave it alone.
    mix_back : float, optional
        From 0, the default, to 1: the fraction of the noisy signal to mix into the enhancer's result.
    quality : bool, optional
        Also measure the test audio against the clean speech, by the scale-invariant signal-to-distortion
        ratio (SI-SDR) and the short-time objective intelligibility (STOI).
    jobs : int, optional
        The number of local processes, or -1 for one a core. By default a small sweep runs on this process's
        threads, and a large one on all cores. A method with code of your own stays in this process.
    scheduler : str, optional
        The address of a Dask scheduler to run on. Its workers need not see your files.
    progress : bool, optional
        Show a progress bar once the work has taken five seconds.
    **params
        Values for the method's parameters, such as ``states=8``.
        ``robustlab.get_method(name).parameters`` lists them, each with its meaning and range.
    """
)

MATHS = parameter_table(
    """
    bands : ndarray, shape (..., bands)
        The power in each band of a filterbank, with a row for each frame. Not logs, and not decibels.
    clean : Gaussians
        Of clean speech's cepstra, shape (..., features): the static ones, then any deltas.
    noise : Gaussians
        Of the noise's features. It broadcasts against `clean`.
    dct : ndarray, shape (cepstra, bands)
        C, the discrete cosine transform (DCT) that made the cepstra, such as ``robustlab.Mfcc().dct``.
    phase : float, optional
        The weight of the cross term between speech and noise: 0 adds their powers, and 1 their magnitudes.
    threshold : float
        How many times the mean of the frame's other bands a peak must exceed. Lima et al. use 3.
    """
)

SENTENCE_CORPUS = parameter_table(
    """
    corpus : str, path or Corpus, optional
        As for `robustlab.load_corpus`. By default AN4 once it is fetched, and else strings of the built-in
        digits.
    """
)
