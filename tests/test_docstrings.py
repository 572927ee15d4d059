"""Shift-Tab answers the question, for everything that is public."""

import doctest
import inspect
import pydoc

import pytest
from numpydoc.docscrape import get_doc_object
from numpydoc.validate import Validator, validate

import robustlab as rl
from robustlab import course, maths, panels, plots, toolbox
from robustlab.audio.preparation import Utterance
from robustlab.compensation.scene import Scene
from robustlab.core.parameters import Parameter
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.recordings import Recording, Recordings
from robustlab.experiments.results import Result, Trial
from robustlab.experiments.tuning import Tuning
from robustlab.features.frames import Frames
from robustlab.hmm.models import WordModels
from robustlab.recognition.recogniser import Recogniser, Recognition, Transcript
from robustlab.widgets.panel import Panel

EXPORTED = {
    f"{module.__name__}.{name}": getattr(module, name)
    for module in (rl, maths, toolbox, plots, panels, course)
    for name in module.__all__
    if not inspect.ismodule(getattr(module, name))
}
RETURNED = [Corpus, Frames, Panel, Parameter, Recogniser, Recognition, Recording, Recordings, Result, Scene]
RETURNED += [Transcript, Trial, Tuning, Utterance, WordModels]
PUBLIC = EXPORTED | {f"{kind.__module__}.{kind.__name__}": kind for kind in RETURNED}
MEMBERS = {
    f"{path}.{name}": getattr(kind, name)
    for path, kind in PUBLIC.items()
    if isinstance(kind, type)
    for base in kind.__mro__
    if base.__module__.startswith("robustlab")
    for name, member in vars(base).items()
    if not name.startswith("_") and hasattr(member, "__get__")
}
# A summary; sections in order; every parameter with its type and meaning; and what is returned.
CHECKS = {"GL06", "GL07", "GL08", "SS01", "SS03", "SS06", "PR01", "PR02", "PR03", "PR04", "PR07", "PR10"}
CHECKS |= {"RT01", "RT03", "YD01"}


@pytest.mark.parametrize("path", PUBLIC | MEMBERS)
def test_numpydoc_finds_nothing_missing(path):
    value = (PUBLIC | MEMBERS)[path]
    checks = CHECKS
    if not callable(value):  # A property.
        checks = {"GL08", "SS01", "SS03"}
    elif isinstance(value, type) and (issubclass(value, Exception) or value in RETURNED):
        checks = CHECKS - {"PR01"}  # Users do not construct these.
    errors = validate(Validator(get_doc_object(value)).doc)["errors"]
    assert [f"{code}: {text}" for code, text in errors if code in checks] == []


@pytest.mark.parametrize("kind", RETURNED, ids=lambda kind: kind.__name__)
def test_what_is_returned_describes_its_fields(kind):
    described = {entry.name for entry in get_doc_object(kind)["Attributes"]}
    assert {name for name in getattr(kind, "__dataclass_fields__", ()) if name[0] != "_"} <= described


@pytest.mark.parametrize(
    "path", [path for path in EXPORTED if path.split(".")[1] not in ("plots", "panels", "course")]
)
def test_there_is_an_example(path):
    """pytest runs it where it is written."""
    examples = doctest.DocTestParser().get_examples(EXPORTED[path].__doc__)
    assert any(example.want and not example.options.get(doctest.SKIP) for example in examples)


@pytest.mark.parametrize(
    "path",
    [path for path, value in (PUBLIC | MEMBERS).items() if callable(value) and inspect.isroutine(value)],
)
def test_a_signature_is_legible(path):
    signature = inspect.signature((PUBLIC | MEMBERS)[path])
    assert all(parameter.annotation is parameter.empty for parameter in signature.parameters.values())
    assert "Chart" not in str(signature) and " at 0x" not in str(signature)
    assert "pinned" in signature.parameters or not path.startswith("robustlab.plots")


def test_help_lists_the_declared_parameters():
    text = pydoc.render_doc(rl.Mfcc)
    for name, declared in rl.Mfcc().parameters.items():
        assert name in text and declared.help in text
