"""The kinds of control. Each holds a value, and describes itself for the browser to draw."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from numbers import Real
from typing import Any, cast

import numpy as np

from robustlab.audio.reading import NamedBytes
from robustlab.charts.chart import round_step
from robustlab.charts.wire import Json
from robustlab.core.errors import ParameterError
from robustlab.core.parameters import Parameter, unknown
from robustlab.core.units import Array


class Control:
    """By itself it is not drawn: a picture or a tab moves it."""

    def __init__(self, label: str, default: Any) -> None:
        self.label = label
        self.default = default
        self.token = default
        """The token is the value as JSON has it."""
        self.applies: Callable[[Mapping[str, Any]], bool] = lambda tokens: True
        """Whether it changes anything, given every control's token. While it does not, it is disabled."""

    @property
    def value(self) -> Any:
        return self.token

    @property
    def text(self) -> str:
        """The value, as the user sees it."""
        return ""

    @property
    def warning(self) -> str | None:
        """What the panel must say for as long as the control has this value."""
        return None

    def after_a_cell(self) -> None:
        """A cell of the notebook has run, and may have changed the user's code."""

    def set(self, value: Any) -> None:
        self.token = self.parse(value)

    def parse(self, value: Any) -> Any:
        return value

    def reset(self) -> None:
        self.set(self.default)

    def describe(self) -> Json:
        return {"kind": "hidden"}


class Slider(Control):
    """It takes its range, step and help from a parameter's declaration."""

    def __init__(
        self,
        label: str,
        declared: Parameter,
        *,
        beyond: str = "",
        plays: bool = False,
        stretches: bool = False,
        ladder: Sequence[float] = (),
    ) -> None:
        """`beyond` names one more position at the top, whose value is None. One that `plays` has buttons.

        One that `stretches` takes a typed number beyond its range, and grows to hold it. One that is slow to
        answer snaps to a short `ladder` of values, so that the next step can be computed ahead.
        """
        super().__init__(label, declared.default)
        assert declared.low is not None and declared.high is not None
        self.low, self.high = declared.low, declared.high
        self._stretches = stretches
        self._declared = declared
        self._beyond = beyond
        self._plays = plays
        self._is_integer = isinstance(declared.default, int)
        self.ladder = ladder
        self.converted: tuple[float, str] | None = None
        """A factor and a unit, in which the value is shown beside it too."""

    @property
    def text(self) -> str:
        return self._beyond if self.token is None else f"{self.token:g}"

    def _positions(self) -> list[float | None] | None:
        """None for every whole number in the range."""
        if self.ladder:
            places = list(self.ladder)
        elif self._is_integer:
            return None
        elif self._declared.log:
            decades = range(math.floor(math.log10(self.low)), math.ceil(math.log10(self.high)) + 1)
            places = [digit * 10.0**decade for decade in decades for digit in (1, 2, 3, 5)]
        else:
            step = self._declared.step or 0.1
            if self._stretches:
                step = round_step(self.high - self.low) / 20
            places = np.arange(self.low, self.high + step / 2, step).round(9).tolist()
        positions = sorted(set(map(self._clamped, places)))
        return [*positions, None] if self._beyond else [*positions]

    def parse(self, value: Any) -> float | None:
        if value is None and self._beyond:
            return None
        if not isinstance(value, Real) or math.isnan(value):
            raise ParameterError(f"{self.label} takes a number, not {value!r}.")
        if self._stretches and math.isfinite(value) and not self.low <= float(value) <= self.high:
            end = round(float(value)) if self._is_integer else float(value)
            self.low, self.high = min(self.low, end), max(self.high, end)
        return self._clamped(float(value))

    def reset(self) -> None:
        if self._stretches:
            self.low, self.high = cast(float, self._declared.low), cast(float, self._declared.high)
        super().reset()

    def _clamped(self, value: float) -> float:
        within = min(max(value, self.low), self.high)
        # To the cache, 0.8500000000000001 would be a new setting.
        return round(within) if self._is_integer else float(f"{within:.3g}") + 0.0

    def describe(self) -> Json:
        return {
            "kind": "slider",
            "label": self.label,
            "help": self._declared.help,
            "plays": self._plays,
            "low": self.low,
            "high": self.high,
            "positions": self._positions(),
            "beyond": self._beyond,
            "converted": self.converted,
        }


class Choice(Control):
    """One of `options`: values, or a mapping from each value to its label. The first is the default."""

    def __init__(
        self,
        label: str,
        options: Iterable[Any],
        default: Any = None,
        *,
        groups: Mapping[str, Any] | None = None,
        wide: bool = False,
    ) -> None:
        super().__init__(label, default)
        self.groups = groups or {}
        """For some options: their "group", their "help", and "rare" if only More lists them."""
        self._wide = wide
        self.offer(options, default)
        self.default = self.token

    @property
    def text(self) -> str:
        return str(self.options.get(self.token, ""))

    def offer(self, options: Iterable[Any], chosen: Any = None) -> None:
        if isinstance(options, Mapping):
            self.options = dict(options)
        else:
            self.options = {value: str(value) for value in options}
        self.token = next(iter(self.options), None) if chosen is None else self.parse(chosen)

    def parse(self, value: Any) -> Any:
        if value not in list(self.options):
            raise unknown(f"choice for {self.label}", value, map(str, self.options))
        return value

    def reset(self) -> None:
        """A list that has been refilled since may no longer offer the default."""
        self.token = self.default if self.default in self.options else next(iter(self.options), None)

    def describe(self) -> Json:
        options = [
            {"value": value, "label": label} | self.groups.get(value, {})
            for value, label in self.options.items()
        ]
        return {"kind": "choice", "label": self.label, "options": options, "wide": self._wide}


class ObjectChoice(Choice):
    """Some of its options stand for `objects` that JSON cannot hold, such as functions."""

    def __init__(
        self, label: str, options: Mapping[str, str], default: str, objects: Mapping[str, Any]
    ) -> None:
        self._objects = dict(objects)
        super().__init__(label, options, default)

    @property
    def value(self) -> Any:
        return self._objects.get(self.token, self.token)

    def parse(self, value: Any) -> Any:
        """From Python, the object itself will do."""
        named = (token for token, known in self._objects.items() if known is value or token == str(value))
        return super().parse(next(named, value))


class Choices(Control):
    """From one to `most` of the options of `choice`."""

    def __init__(self, choice: Choice, default: Sequence[str], most: int) -> None:
        super().__init__(choice.label, list(default))
        self._choice = choice
        self._most = most

    @property
    def value(self) -> tuple[str, ...]:
        return tuple(self.token)

    @property
    def text(self) -> str:
        return " + ".join(self.token)

    def parse(self, value: Any) -> list[str]:
        return [self._choice.parse(option) for option in value]

    def describe(self) -> Json:
        return self._choice.describe() | {"kind": "choices", "most": self._most}


class Text(Control):
    """A line to type in. Its value is None while it is empty."""

    def __init__(self, label: str, help: str, placeholder: str) -> None:
        super().__init__(label, "")
        self._hints = {"help": help, "placeholder": placeholder}

    @property
    def value(self) -> str | None:
        return self.token or None

    @property
    def text(self) -> str:
        return self.token

    def parse(self, value: Any) -> str:
        if value is None:
            return ""
        if isinstance(value, Iterable) and not isinstance(value, str):
            return ", ".join(map(str, value))
        return str(value).strip()

    def describe(self) -> Json:
        return {"kind": "text", "label": self.label} | self._hints


class Window(Control):
    """The stretch of time that the user has zoomed to, or None for all."""

    def __init__(self) -> None:
        super().__init__("window", None)

    @property
    def value(self) -> tuple[float, ...] | None:
        return None if self.token is None else tuple(self.token)

    def parse(self, value: Any) -> list[float] | None:
        return None if value is None else [round(float(end), 4) for end in value]


class Refused(NamedBytes):
    """Stands for a file that was not accepted, so that no earlier answer stands for it."""

    reason: str


class RecordingChoice(Choice):
    """The corpus's examples, and before them the user's latest files. A file replaces one of its own name."""

    MOST_UPLOADS = 4

    def __init__(self, label: str, options: Mapping[str, str], default: str | None) -> None:
        super().__init__(label, options, default)
        self._uploads: dict[str, NamedBytes] = {}
        """By their tokens, the oldest first."""
        self._upload_count = 0

    @property
    def is_upload(self) -> bool:
        return self.token in self._uploads

    @property
    def value(self) -> Any:
        return self._uploads.get(self.token, self.token)

    def offer_upload(self, file: NamedBytes) -> None:
        self.discard(lambda old: old.name == file.name or isinstance(old, Refused))
        if len(self._uploads) == self.MOST_UPLOADS:
            oldest = next(iter(self._uploads.values()))
            self.discard(lambda old: old is oldest)
        self._upload_count += 1
        token = f"/upload/{self._upload_count}"
        self._uploads[token] = file
        self.offer({token: file.name} | self.options)

    def discard(self, is_unwanted: Callable[[NamedBytes], bool]) -> None:
        for token, file in list(self._uploads.items()):
            if is_unwanted(file):
                del self._uploads[token], self.options[token]
        if self.token not in self.options:
            super().reset()

    def reset(self) -> None:
        self.discard(lambda file: isinstance(file, Refused))
        super().reset()

    def add(self, name: str, label: str) -> None:
        if name not in self.options:
            self.options = {name: label} | self.options


class Recorder(Control):
    """Records or uploads into `choice`. The file stays in memory, and is in no widget's state.

    With no `seconds` to record for, it only uploads.
    """

    def __init__(self, choice: RecordingChoice, *, seconds: int, megabytes: int) -> None:
        super().__init__("Recorder", None)
        self._choice = choice
        self._limits = {"seconds": seconds, "megabytes": megabytes}
        self._received = bytearray()

    def set(self, value: Any) -> None:
        if value is None:
            self._choice.discard(lambda file: True)
            self.token = None
        elif isinstance(value, bytes):
            file = value if isinstance(value, NamedBytes) else NamedBytes.of("your recording", value)
            self._choice.offer_upload(file)
            self.token = self._choice.token
        else:
            raise ParameterError(f"own_recording takes a file's bytes, not {type(value).__name__}.")

    def reset(self) -> None:
        """A recording cannot be made again, so Reset deletes none."""

    def receive(self, name: str, start: int, size: int, piece: bytes) -> NamedBytes | None:
        """The file, once its last piece is here."""
        limit = self._limits["megabytes"]
        if size > limit * 10**6:
            refused = Refused(b"")
            refused.name = name
            refused.reason = (
                f"{name} is {size / 1e6:.0f} MB, over the limit of {limit} MB. Cut out the part you need."
            )
            return refused
        self._received[start:] = piece
        if len(self._received) < size:
            return None
        file = NamedBytes.of(name, self._received)
        self._received = bytearray()
        return file

    def describe(self) -> Json:
        return {"kind": "recorder"} | self._limits


class Microphone(Control):
    """Gives each block of sound to `on_block`, with its rate. Its value is None while it is closed."""

    def __init__(self, on_block: Callable[[Array, int], None], on_close: Callable[[], None]) -> None:
        super().__init__("Microphone", None)
        self._on_block = on_block
        self._on_close = on_close
        self._blocks = 0
        self.has_listened = False
        """Once it has, the panel's pictures may show what was said in the room."""

    def set(self, value: Any) -> None:
        if value is not None:
            raise ParameterError("Only its button opens the microphone.")

    def hear(self, content: bytes, rate: float | None) -> None:
        """The browser sends float32 samples, and no rate when it has closed the microphone."""
        if rate is None:
            self.token = None
            self._on_close()
        else:
            self.has_listened = True
            self._blocks += 1
            self.token = self._blocks
            self._on_block(np.frombuffer(content, "<f4"), round(rate))

    def describe(self) -> Json:
        return {"kind": "microphone"}
