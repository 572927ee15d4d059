"""What is decided about `hf:MODEL` before any weights are loaded. It needs neither library."""

import json
import re
import shlex
import sys
import tomllib
from unittest.mock import Mock

import pytest
from support import ROOT

import robustlab as rl
from robustlab.recognition import hugging_face

DECLARED = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["optional-dependencies"][
    "hf"
]
MULTILINGUAL = {"is_multilingual": True, "lang_to_id": {"<|en|>": 1, "<|bn|>": 2}}


@pytest.fixture(autouse=True)
def installed(monkeypatch):
    """The lowest versions that the extra declares."""
    found = dict(requirement.split(">=") for requirement in DECLARED)
    monkeypatch.setattr(hugging_face, "find_spec", lambda name: True)
    monkeypatch.setattr(hugging_face, "version", found.get)
    for name in found:
        monkeypatch.delitem(sys.modules, name, raising=False)
    return found


def whisper(folder, generation=MULTILINGUAL):
    (folder / "config.json").write_text(json.dumps({"model_type": "whisper"}))
    (folder / "generation_config.json").write_text(json.dumps(generation))
    return f"hf:{folder}"


@pytest.mark.parametrize(
    ("library", "old"), [("torch", "2.9.1+cpu"), ("torch", "2.10.0a0"), ("transformers", "5.4.0")]
)
def test_an_old_library_is_refused_with_the_command_that_upgrades_it(library, old, installed, tmp_path):
    installed[library] = old
    with pytest.raises(rl.RobustlabError, match=f"{library} {re.escape(old)}") as error:
        rl.get_method(whisper(tmp_path))
    command = [word.strip("\"'") for word in shlex.split(str(error.value).split("`")[1], posix=False)]
    (requirement,) = (line for line in DECLARED if line.startswith(library))
    assert command == [sys.executable, "-m", "pip", "install", requirement]


def test_the_device_and_the_dtype_are_in_the_caches_key(tmp_path, monkeypatch):
    monkeypatch.setattr(hugging_face, "torch", Mock())
    name = whisper(tmp_path)
    default, explicit, *others = (
        rl.get_method(name + options).external.version
        for options in ("", ":en:dtype=float32:device=cpu", ":dtype=bfloat16", ":device=cuda:1:dtype=float32")
    )
    assert default == explicit
    assert len({default, *others}) == 3
    hugging_face.torch.zeros.assert_called_once_with(1, device="cuda:1")


@pytest.mark.parametrize(
    ("generation", "options", "cause"),
    [
        ({"is_multilingual": False}, ":bn", "knows only English"),
        (MULTILINGUAL, ":eng", "no language 'eng'. It has bn, en"),
        ({}, ":en", "leave out :en"),
        (MULTILINGUAL, ":en:dtype=half", "Choose from: float32"),
        (MULTILINGUAL, ":devise=cuda", "Did you mean 'device'"),
    ],
)
def test_a_mistake_is_refused_before_any_work(generation, options, cause, tmp_path):
    with pytest.raises(rl.RobustlabError, match=cause):
        rl.get_method(whisper(tmp_path, generation) + options)
