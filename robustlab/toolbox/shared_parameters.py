"""The parameters that the toolbox's functions share, described once. See `documented`."""

from robustlab.core.docstrings import parameter_table

TOOLBOX = parameter_table(
    """
    samples : array_like, shape (time,)
        One channel of audio. Floats are taken as they are, and integers are scaled to ±1 as a file's are.
    method : str, Method, front end or Recogniser, optional
        Whose front end to use: a name from `robustlab.methods`, such as ``"mfcc"`` or ``"multinorm"``, or
        one of yours. With a trained recogniser, the signal is resampled to 8 kHz.
    rate : int
        The signal's sample rate in Hz, from 4000 to 384000.
    **params
        Values for the front end's parameters, such as ``frame_ms=32``, ``hop_ms=8`` or ``mel_bands=40``, or
        a paper's ``preset``. The bands reach to half of `rate` unless ``high_hz`` is set.
    """
)
