"""The parameters that many plots take, described once. See `documented`."""

from robustlab.core.docstrings import parameter_table
from robustlab.core.shared_parameters import EXPERIMENT

PLOT = EXPERIMENT | parameter_table(
    """
    recording : str, path, bytes or Recording, optional
        The name of a recording in `corpus`, or any audio file or its bytes. By default a test recording of
        the corpus's first word.
    word : str, optional
        The word whose model is drawn. By default the corpus's first.
    method : str, optional
        A name from `robustlab.methods`, such as ``"mfcc"``, ``"vts"`` or ``"robust"``.
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB. With None, no noise is added.
    channel : str, optional
        What the speech passes through before the noise is added: ``"none"``, ``"desk"``, ``"telephone"``,
        ``"cardioid"``, ``"handheld"``, ``"stand"``, ``"lavalier"`` or ``"room"``.
    filterbank : {"equal", "mel"}, optional
        Sub-bands of equal width, or mel bands.
    subband_size : int, optional
        How many FFT bins make one equal sub-band.
    peak_threshold : float, optional
        A band is a peak if its power exceeds this many times the mean of the other bands.
    detector : callable, optional
        Your own peak detector, ``detector(bands, threshold)``. It gets band powers, shape (frames, bands),
        and `peak_threshold`, and returns a Boolean array of that shape. By default the rule of Lima et al.
    rival : callable, optional
        A second peak detector, to compare with `detector`. By default the rule of Lima et al.
    rival_threshold : float, optional
        The threshold that `rival` gets.
    pinned : dict, optional
        Keyword arguments that differ for a second picture, whose curves are drawn faintly behind this
        one's: ``pinned={"snr": 10}``, say.
    """
)
