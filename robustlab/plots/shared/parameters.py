"""The parameters that many plots take, described once. See `documented`."""

from robustlab.core.docstrings import EXPERIMENT, parameter_table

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
        ``"cardioid"``, ``"handheld"``, ``"stand"``, ``"lavalier"``, ``"room"``, ``"office"``,
        ``"clipping"``, ``"mu-law"``, ``"opus"`` or ``"packet-loss"``.
    filterbank : {"equal", "mel"}, optional
        Sub-bands of equal width, or mel bands.
    subband_size : int, optional
        How many FFT bins make one equal sub-band.
    peak_threshold : float, optional
        A band is a peak if its power exceeds this many times the mean of the other bands.
    detector : callable or str, optional
        Your own peak detector, ``detector(bands, threshold)``. It gets band powers, shape (frames, bands),
        and `peak_threshold`, and returns a Boolean array of that shape. Or a ready one: ``"paper"``, the
        default, is the rule of Lima et al., that a peak exceeds the threshold times the mean of the other
        bands. ``"scipy"`` is SciPy's ``find_peaks``, with the threshold as its prominence in dB. ``"median"``
        takes a local maximum that exceeds the threshold times the median around it.
    rival : callable or str, optional
        A second peak detector, to compare with `detector`. By default the rule of Lima et al.
    rival_threshold : float, optional
        The threshold that `rival` gets.
    detector_params : dict, optional
        Further keyword arguments for your `detector`.
    rival_params : dict, optional
        Likewise for your `rival`.
    truth : str, ndarray or callable, optional
        Which peaks are true.

        - ``"paper"``: those that the rule of Lima et al. finds in the clean signal, at a threshold of 3.
        - ``"clean"``: those that the detector itself finds in the clean signal.
        - ``"harmonics"``: the bands that hold a harmonic of the clean signal's pitch, by librosa's pYIN.
        - A Boolean mask, shape (frames, bands), or a function that makes one from the clean band powers.
    tolerance : int, optional
        How many bands a found peak may lie from a true one. Each true peak is matched at most once.
    pinned : dict, optional
        Keyword arguments that differ for a second picture, whose curves are drawn faintly behind this
        one's: ``pinned={"snr": 10}``, say.
    """
)
