"""The live panel's controls and tabs, and what becomes of each utterance."""

from collections import deque
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from IPython import get_ipython

from robustlab.audio.conditions import Condition
from robustlab.audio.reading import NamedBytes, read_audio, wav_bytes
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.labels import counted
from robustlab.corpora.loading import CorpusLike, is_given, load_corpus
from robustlab.panels.debugger import Debugger
from robustlab.panels.live_demo import pictures
from robustlab.panels.live_demo.answers import Slot, Takes, Voices, pair_of, slots_for, words_typed
from robustlab.panels.live_demo.listening import Listener
from robustlab.panels.shared.standard_controls import (
    PANEL,
    Controls,
    condition_controls,
    integer_slider,
    method_choice,
    pair_sounds,
)
from robustlab.plots.basics.recognition import rescued_example
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.extra_speakers import ExtraCorpora, usual_extra_corpus
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Control, Microphone, Recorder, Text
from robustlab.widgets.panel import Panel
from robustlab.widgets.view import Sounds, Values, View

_WORDS_SHOWN = 4
_DIGITS = "0 1 2 3 4 5 6 7 8 9"
_TEACHING_CONTROLS = ("words", "takes", "speaker", "folder")
_TAKE_TO_TRY = "one of your takes"


@dataclass
class _Taught:
    """All that the Teach tab has been given, and what was trained on it."""

    takes: Takes = field(default_factory=Takes)
    typed: Values = field(default_factory=dict)
    voices: Voices | None = None
    trainings: int = 0


_taught_in_this_kernel = _Taught()
"""It outlives any one panel, so that running the cell again loses no take."""


@documented(PANEL)
def live(*, corpus: CorpusLike = None, add_corpus: ExtraCorpora = None, noise: str = "white") -> Panel:
    """Speak into an open microphone, add noise, and see what two methods hear. Or teach them your own words.

    Lessons 0 and 16. Nothing that it hears is stored unless you press Save or Export. The takes that
    you record belong to the notebook's kernel, so they are still there when you run the cell again.

    Parameters
    ----------
    add_corpus : str, path or Corpus, or a list of them, optional
        Adds its speakers to the words of `corpus`. If neither is named, AN4 does so once it is fetched;
        ``"none"`` prevents that.

    Returns
    -------
    Panel
        ``tab`` is ``"Listen"``, ``"Peaks"`` (the peak debugger) or ``"Teach"``. Its controls are ``snr`` (in
        dB, or None for clean speech), ``noise``, ``method`` and ``other_method``, ``voices`` (what they are
        trained on), ``recording`` (the last utterance, as a WAV file's bytes) and ``own_recording`` (any
        file's bytes). The debugger's are ``peak_threshold``, ``subband_size``, ``filterbank``, ``detector``,
        ``highest_khz``,
        ``truth``, ``tolerance``, ``frame`` and ``window``. For teaching there are ``words``, ``takes`` (of
        each), ``take`` (the one to hear, redo or delete), ``speaker`` and ``folder``. The panel itself
        moves ``microphone`` and ``state``.
    """
    speech = load_corpus(corpus)
    extra_corpora = add_corpus if is_given(add_corpus) or is_given(corpus) else usual_extra_corpus(speech)
    taught = _taught_in_this_kernel if get_ipython() else _Taught()
    return Panel(_Live(speech, extra_corpora, noise, taught).board)


class _LiveView(View):
    def is_cheap(self, call: Values) -> bool:
        """The next block of sound would put what was computed ahead out of date."""
        return False

    def may_take_long(self, call: Values) -> bool:
        """A training that is cut short begins again, so only a network's, which resumes, may be."""
        return "method" in call and get_method(call["method"]).learns_gradually

    def call_text(self, call: Values) -> str:
        return ""


class _Live:
    def __init__(self, corpus: Corpus, extra_corpora: ExtraCorpora, noise: str, taught: _Taught) -> None:
        self._corpus = corpus
        self._listener = Listener()
        self._utterances: deque[NamedBytes] = deque(maxlen=_WORDS_SHOWN)
        self._taught = taught
        self._corpus_voices = Voices(corpus, extra_corpora)
        self._debugger = Debugger.by_the_papers_rule(corpus, noise)
        examples = self._debugger.recording
        examples.default = examples.token = rescued_example(corpus, noise) or examples.default

        self._microphone = Microphone(self._hear, self._close)
        self._state = Control("State", 0)
        """Counts the changes that the pictures show and no other control does."""
        self._voice_choice = Choice("Trained on", {"corpus": "the corpus"})
        self._take_choice = Choice("Take", {"": "none"})
        words = Text("Words", "Any words, in any language. With commas between them, phrases too", _DIGITS)
        words.default = words.token = _DIGITS
        folder = Text("Save in", "A folder. Your takes go into one of your name within it", "a folder")
        folder.default = folder.token = "voices"
        peaks = self._debugger.tabs[0]
        controls: Controls = {
            "microphone": self._microphone,
            **condition_controls(None, noise=noise, to_clean=True),
            "method": method_choice("Left method", "mfcc"),
            "other_method": method_choice("Right method", "robust"),
            "voices": self._voice_choice,
            "words": words,
            "takes": integer_slider("Takes of each", 3, high=10),
            "take": self._take_choice,
            "speaker": Text("Your name", "It keeps your takes apart when folders are pooled", "for saving"),
            "folder": folder,
            "state": self._state,
        }
        for name, control in self._debugger.controls.items():
            if any(view.reads(name) for view in peaks.views):
                controls.setdefault(name, control)
        controls["own_recording"] = Recorder(self._debugger.recording, seconds=0, megabytes=50)
        tabs = [self._listening_tab(), peaks, self._teaching_tab()]
        self.board = Board(controls, tabs, fixed={"corpus": corpus}, sound=self._sound)
        self._debugger.attach(self.board)
        for name, value in taught.typed.items():
            controls[name].default = controls[name].token = value
        self._changed()
        self.board.on_change(self._remember_typed, *_TEACHING_CONTROLS)
        # Another live panel of this kernel may have changed the takes meanwhile.
        self.board.on_change(self._list_takes, *controls, "tab")

    def _listening_tab(self) -> Tab:
        def answers(method: str, voices: str, recording: Any, state: int) -> Values:
            is_last = bool(self._utterances) and recording is self._utterances[-1]
            return {
                "method": method,
                "voices": (voices != "corpus" and self._taught.voices) or self._corpus_voices,
                "earlier": list(self._utterances)[:-1] if is_last else [],
                "speaking": self._is_speaking,
            }

        sound = _LiveView(
            pictures.sound, relative_width=1.4, derived=lambda microphone: {"recent": self._listener.recent}
        )
        both = [
            _LiveView(
                pictures.words_heard,
                ignoring=["method"],
                derived=answers,
                sources=[method, "voices", "recording", "state"],
            )
            for method in ("method", "other_method")
        ]
        return Tab(
            "Listen",
            [sound, *both],
            {"Open in the peak debugger": lambda: self.board.move(tab="Peaks")},
            hint="Open the microphone and say a digit. Then drag SNR to the left.",
            main=("microphone", "snr", "method", "other_method"),
        )

    def _teaching_tab(self) -> Tab:
        def chosen_take(microphone: int | None, take: str, state: int) -> Values:
            return {"recent": self._listener.recent, "recording": self._chosen_take}

        def progress(state: int, speaker: str, folder: str) -> Values:
            is_open = self._listener.recent is not None
            return {"recorded": self._taught.takes.files, "wanted": self._wanted, "is_open": is_open}

        unprocessed = ["recording", "noise", "snr", "peak_threshold"]
        views = [
            _LiveView(pictures.sound, relative_width=0.8, ignoring=unprocessed, derived=chosen_take),
            _LiveView(pictures.prompt, derived=progress, on_click=self._play_clicked_take),
        ]
        buttons = {
            "Train": self._train,
            "Save": self._save,
            "Redo": self._redo,
            "Delete take": self._delete,
            "Forget all": self._forget,
        }
        return Tab(
            "Teach",
            views,
            buttons,
            needs_kernel=True,
            hint="Type your Words, open the microphone, say each one, and press Train.",
            main=("microphone", "words", "takes", "speaker"),
            primary_action="Train",
            rare_actions=["Forget all"],
        )

    @property
    def _is_speaking(self) -> bool:
        return bool(self._listener.recent and self._listener.recent.is_speaking)

    def _changed(self) -> None:
        self._state.token += 1
        self._state.default = self._state.token  # Reset must not bring an old picture back.
        self._list_takes()

    def _remember_typed(self) -> None:
        """These belong with the takes, so neither Reset nor a new panel changes them."""
        for name in _TEACHING_CONTROLS:
            control = self.board.controls[name]
            self._taught.typed[name] = control.default = control.token

    def _list_takes(self) -> None:
        """Fill the menus with the takes that there are, and with their model."""
        taught = self._taught
        if taught.takes.files:  # Those of another panel must stay out of the saved notebook too.
            self._microphone.has_listened = True
        takes = {"": "none"} | {name: name for name in map(_name_of, taught.takes.files)}
        voices = {"corpus": "the corpus"}
        if taught.voices:  # Each training has a new token, or the browser would show the old answers.
            voices[f"takes {taught.trainings}"] = "your takes"
        for menu, options in ((self._take_choice, takes), (self._voice_choice, voices)):
            menu.offer(options, menu.token if menu.token in options else None)
        self._debugger.recording.discard(
            lambda file: file.name == _TAKE_TO_TRY and file not in taught.takes.files.values()
        )

    def _hear(self, block: Array, rate: int) -> None:
        before = self._listener.recent is None, self._is_speaking
        files = self._listener.hear(block, rate)
        if files or before != (False, self._is_speaking):
            self._receive(files)

    def _close(self) -> None:
        self._receive(self._listener.close())

    def _receive(self, files: list[bytes]) -> None:
        for file in files:
            if self.board.tab.name != "Teach":
                # At the recognisers' rate, so that the debugger finds the peaks that were shown.
                self._utterances.append(NamedBytes.of("your last utterance", wav_bytes(read_audio(file))))
                self.board.move(own_recording=self._utterances[-1])
            elif slot := self._wanted:
                self._taught.takes.keep(slot, NamedBytes.of(_name_of(slot), file))
                self._list_takes()
                self._take_choice.set(_name_of(slot))
                self.board.remark = None  # "Saved" is no longer true of every take.
        self._changed()

    @property
    def _wanted(self) -> Slot | None:
        controls = self.board.controls
        with suppress(ParameterError):  # The picture says what is wrong with the words.
            return self._taught.takes.next_among(slots_for(self._words, controls["takes"].value))
        return None

    @property
    def _words(self) -> list[str]:
        return words_typed(self.board.controls["words"].value)

    @property
    def _chosen_slot(self) -> Slot | None:
        slots = self._taught.takes.files
        return next((slot for slot in slots if _name_of(slot) == self._take_choice.value), None)

    @property
    def _chosen_take(self) -> bytes | None:
        return self._taught.takes.files.get(slot) if (slot := self._chosen_slot) else None

    def _slot_to(self, verb: str) -> Slot:
        if self._chosen_slot is None:
            raise ParameterError(f"Click the take that you want to {verb}, and then press the button again.")
        return self._chosen_slot

    def _play_clicked_take(self, plot: int, x: float, y: float) -> None:
        files = self._taught.takes.files
        columns = pictures.words_shown(self._words, files)
        slot = columns[int(np.clip(round(x), 0, len(columns) - 1))], round(y) - 1
        if slot in files:
            self.board.move(take=_name_of(slot))
            self.board.play("clean", 0)

    def _redo(self) -> None:
        with self.board.together():
            slot = self._slot_to("redo")
            if slot[0] not in self._words:
                raise ParameterError(f'Add "{slot[0]}" to the words, and then press Redo again.')
            self._taught.takes.to_redo = slot
            self._changed()

    def _delete(self) -> None:
        with self.board.together():
            slot = self._slot_to("delete")
            was_saved = self._taught.takes.delete(slot)
            self._changed()
            self.board.remark = f"Deleted {_name_of(slot)}."
            if was_saved:
                self.board.remark += " Press Save to remove its file too."

    def _forget(self) -> None:
        with self.board.together():
            unsaved = self._taught.takes.unsaved
            question = f"Not saved: {counted(len(unsaved), 'take')}. Press Forget all again to lose them."
            if unsaved and not self.board.confirms(question):
                return
            self._taught.takes = Takes()
            self._taught.voices = None
            self._changed()

    def _train(self) -> None:
        takes, words, values = self._taught.takes, self._words, self.board.values
        voices = Voices(takes.corpus(words), are_takes=True)
        for method in (values["method"], values["other_method"]):
            voices.recogniser(method, Condition())
        with self.board.together():
            if takes is not self._taught.takes:  # Forget all was pressed during the training.
                return
            self._taught.voices = voices
            self._taught.trainings += 1
            self._list_takes()
            self._utterances.clear()
            self.board.move(tab="Listen", voices=f"takes {self._taught.trainings}")
            if take := self._chosen_take or next(iter(takes.of_words(words).values()), None):
                self.board.move(own_recording=NamedBytes.of(_TAKE_TO_TRY, take))

    def _save(self) -> None:
        with self.board.together():
            takes, words, values = self._taught.takes, self._words, self.board.values
            place, removed = takes.save(words, values["folder"], values["speaker"])
            saved = len(takes.of_words(words))
            remarks = [f"Saved {counted(saved, 'take')} in {place}. Its parent folder is a corpus."]
            if removed:
                remarks.append(f"Removed {counted(removed, 'take')} that you had redone or deleted.")
            if unlisted := len(takes.files) - saved:
                remarks.append(f"Left out {counted(unlisted, 'take')} of words that are not listed.")
            self.board.remark = " ".join(remarks)

    def _sound(self, values: Values, start: float) -> Sounds:
        tab = self.board.tab.name
        if tab == "Peaks":
            return self._debugger.sound(values, start)
        if tab == "Teach":
            if self._chosen_take is None:
                raise ParameterError("Click the take that you want to hear.")
            return pair_sounds(
                pair_of(self._chosen_take, self._corpus, values["noise"], values["snr"]), start
            )
        return pair_sounds(pair_of(values["recording"], self._corpus, values["noise"], values["snr"]), start)


def _name_of(slot: Slot) -> str:
    return f'"{slot[0]}", take {slot[1] + 1}'
