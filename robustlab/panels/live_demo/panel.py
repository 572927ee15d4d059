"""The live panel's controls and tabs, and what becomes of each utterance."""

from collections import deque
from contextlib import suppress
from typing import Any

import numpy as np

from robustlab.audio.conditions import Condition
from robustlab.audio.files.reading import NamedBytes, read_audio, wav_bytes
from robustlab.core.docstrings import documented
from robustlab.core.errors import ParameterError
from robustlab.core.units import Array
from robustlab.corpora.corpus import Corpus
from robustlab.corpora.loading import CorpusLike, load_corpus
from robustlab.panels.debugger import Debugger
from robustlab.panels.live_demo import pictures
from robustlab.panels.live_demo.answers import Voices, pair_of
from robustlab.panels.live_demo.listening import Listener
from robustlab.panels.live_demo.takes import Slot, Takes, slots_for, words_typed
from robustlab.panels.shared.parameters import PANEL
from robustlab.panels.shared.standard_controls import (
    Controls,
    condition_controls,
    integer_slider,
    method_choice,
    pair_sounds,
)
from robustlab.recognition.catalogue import get_method
from robustlab.recognition.lending import Lenders, usual_lender
from robustlab.widgets.board import Board, Tab
from robustlab.widgets.controls import Choice, Control, Microphone, Recorder, Text
from robustlab.widgets.panel import Panel
from robustlab.widgets.sounds import Sounds
from robustlab.widgets.view import Values, View

_WORDS_SHOWN = 4
_DIGITS = "0 1 2 3 4 5 6 7 8 9"


@documented(PANEL)
def live(*, corpus: CorpusLike = None, add_corpus: Lenders = None, noise: str = "white") -> Panel:
    """Speak into an open microphone, add noise, and see what two methods hear. Or teach them your own words.

    Lessons 0 and 16. Nothing that it hears is stored unless you press Save or Export.

    Parameters
    ----------
    add_corpus : str, path or Corpus, or a list of them, optional
        Lends its speakers to the words of `corpus`. If neither is named, AN4 does so once it is fetched;
        ``"none"`` prevents that.

    Returns
    -------
    Panel
        ``tab`` is ``"Listen"``, ``"Peaks"`` (the peak debugger) or ``"Teach"``. Its controls are ``snr`` (in
        dB, or None for clean speech), ``noise``, ``method`` and ``other_method``, ``voices`` (what they are
        trained on), ``recording`` (the last utterance, as a WAV file's bytes) and ``own_recording`` (any
        file's bytes). The debugger's are ``peak_threshold``, ``subband_size``, ``filterbank``, ``detector``,
        ``truth``, ``tolerance``, ``frame`` and ``window``. For teaching there are ``words``, ``takes`` (of
        each), ``take`` (the one to hear or redo), ``speaker`` and ``folder``. The panel itself moves
        ``microphone`` and ``state``.
    """
    speech = load_corpus(corpus)
    lenders = add_corpus or (None if corpus else usual_lender(speech))
    return Panel(_Live(speech, lenders, noise).board)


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
    def __init__(self, corpus: Corpus, lenders: Lenders, noise: str) -> None:
        self._corpus = corpus
        self._listener = Listener()
        self._utterances: deque[NamedBytes] = deque(maxlen=_WORDS_SHOWN)
        self._takes = Takes()
        self._voices = {"corpus": Voices(corpus, lenders)}
        self._trainings = 0
        self._debugger = Debugger.by_the_papers_rule(corpus, noise)

        self._state = Control("State", 0)
        """Counts the changes that the pictures show and no other control does."""
        self._voice_choice = Choice("Trained on", {"corpus": "the corpus"})
        self._take_choice = Choice("Take", {"": "none yet"})
        words = Text("Words", "Any words, in any language. With commas between them, phrases too", _DIGITS)
        words.default = words.token = _DIGITS
        folder = Text("Save in", "A folder. Your takes go into one of your name within it", "a folder")
        folder.default = folder.token = "voices"
        peaks = self._debugger.tabs[0]
        controls: Controls = {
            "microphone": Microphone(self._hear, self._close),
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

    def _listening_tab(self) -> Tab:
        def answers(method: str, voices: str, recording: Any, state: int) -> Values:
            is_last = bool(self._utterances) and recording is self._utterances[-1]
            return {
                "method": method,
                "voices": self._voices[voices],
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
            "Listen", [sound, *both], {"Open in the peak debugger": lambda: self.board.move(tab="Peaks")}
        )

    def _teaching_tab(self) -> Tab:
        def chosen_take(microphone: int | None, take: str, state: int) -> Values:
            return {"recent": self._listener.recent, "recording": self._chosen_take}

        def progress(state: int, speaker: str, folder: str) -> Values:
            is_open = self._listener.recent is not None
            return {"recorded": self._takes.files, "wanted": self._wanted, "is_open": is_open}

        unprocessed = ["recording", "noise", "snr", "peak_threshold"]
        views = [
            _LiveView(pictures.sound, relative_width=0.8, ignoring=unprocessed, derived=chosen_take),
            _LiveView(pictures.prompt, derived=progress, on_click=self._play_clicked_take),
        ]
        buttons = {"Redo": self._redo, "Train": self._train, "Save": self._save, "Forget all": self._forget}
        return Tab("Teach", views, buttons, needs_kernel=True)

    @property
    def _is_speaking(self) -> bool:
        return bool(self._listener.recent and self._listener.recent.is_speaking)

    def _changed(self) -> None:
        self._state.token += 1
        self._state.default = self._state.token  # Reset must not bring an old picture back.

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
                self._takes.keep(slot, NamedBytes.of(_name_of(slot), file))
                self._take_choice.offer(map(_name_of, self._takes.files), _name_of(slot))
        self._changed()

    @property
    def _wanted(self) -> Slot | None:
        controls = self.board.controls
        with suppress(ParameterError):  # The picture says what is wrong with the words.
            return self._takes.next_among(
                slots_for(words_typed(controls["words"].value), controls["takes"].value)
            )
        return None

    @property
    def _chosen_slot(self) -> Slot | None:
        return next((slot for slot in self._takes.files if _name_of(slot) == self._take_choice.value), None)

    @property
    def _chosen_take(self) -> bytes | None:
        return self._takes.files[slot] if (slot := self._chosen_slot) else None

    def _play_clicked_take(self, plot: int, x: float, y: float) -> None:
        words = words_typed(self.board.values["words"])
        slot = words[int(np.clip(round(x), 0, len(words) - 1))], round(y) - 1
        if slot in self._takes.files:
            self.board.move(take=_name_of(slot))
            self.board.play("clean", 0)

    def _redo(self) -> None:
        with self.board.together():
            if self._chosen_slot is None:
                raise ParameterError("There is no take to redo yet.")
            self._takes.to_redo = self._chosen_slot
            self._changed()

    def _forget(self) -> None:
        with self.board.together():
            if not self._takes.may_go:
                self._takes.may_go = True
                self.board.remark = "Some takes are not saved. Press Forget all again to lose them."
                return
            self._takes = Takes()
            self._take_choice.offer({"": "none yet"})
            self._changed()

    def _train(self) -> None:
        values = self.board.values
        voices = Voices(self._takes.corpus(words_typed(values["words"])), are_takes=True)
        for method in (values["method"], values["other_method"]):
            voices.recogniser(method, Condition())
        with self.board.together():
            self._trainings += 1
            name = f"takes {self._trainings}"  # A new name, or the browser would show the old answers.
            self._voices = {"corpus": self._voices["corpus"], name: voices}
            self._voice_choice.offer({"corpus": "the corpus", name: "your takes"}, name)
            self._utterances.clear()
            self.board.move(tab="Listen", own_recording=self._chosen_take)

    def _save(self) -> None:
        values = self.board.values
        place = self._takes.save(values["folder"], values["speaker"])
        self.board.remark = f"{len(self._takes.files)} takes are in {place}. Its parent folder is a corpus."

    def _sound(self, values: Values, start: float) -> Sounds:
        tab = self.board.tab.name
        if tab == "Peaks":
            return self._debugger.sound(values, start)
        if tab == "Teach":
            if self._chosen_take is None:
                raise ParameterError("There is no take to hear yet.")
            return pair_sounds(
                pair_of(self._chosen_take, self._corpus, values["noise"], values["snr"]), start
            )
        return pair_sounds(pair_of(values["recording"], self._corpus, values["noise"], values["snr"]), start)


def _name_of(slot: Slot) -> str:
    return f'"{slot[0]}", take {slot[1] + 1}'
