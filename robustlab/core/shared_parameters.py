"""The parameters that many public functions take, described once. See `documented`."""

from robustlab.core.docstrings import parameter_table

EXPERIMENT = parameter_table(
    """
    method : str or Method
        A name from `robustlab.methods`, such as ``"mfcc"``, ``"vts"`` or ``"robust"``, or a `Method`.
    corpus : str, path or Corpus, optional
        A folder of recordings, a manifest, or ``"builtin"`` for the synthetic voices. By default the one in
        the variable ROBUSTLAB_CORPUS, else FSDD once it is fetched, else the built-in voices.
    test_corpus : str, path or Corpus, optional
        Test on all of this corpus, and train on all of `corpus`.
    pattern : str, optional
        Where a file's path has its word and its speaker, such as ``"{speaker}/{word}_{take}"``. By default
        this is worked out.
    split : str, optional
        Which recordings are tested: ``"official"``, the corpus's test set; ``"development"``, a fifth of its
        training set, for tuning; ``"speakers"``, each speaker in turn, unseen in training;
        ``"speaker-folds"``, likewise in groups; or ``"within-speakers"``, with a model for each speaker.
    task : {"isolated", "connected"}, optional
        Recognise single words, or strings of them.
    noise : str or path, optional
        ``"white"``, ``"pink"``, ``"room"``, ``"car"``, ``"hum"``, ``"gusts"``, ``"babble"``,
        or an audio file.
    snr : float, optional
        Signal-to-noise ratio (SNR) in dB. None is clean speech.
    channel : str, Room or path, optional
        What the speech passes through before the noise is added: ``"none"``, a named filter such as
        ``"desk"``, a `Room`, or the file of an impulse response.
    line : str, optional
        A filter that speech and noise both pass through, in training and in test: ``"none"`` or
        ``"telephone"``.
    level_spread : float, optional
        The standard deviation of a random gain on each test utterance, in dB.
    seed : int, optional
        Chooses the draws of the noise. The same seed gives the same audio to every method.
    progress : bool, optional
        Show a progress bar once the work has taken five seconds.
    **params
        Values for the method's parameters, such as ``states=8``. ``get_method(name).parameters`` lists them.
    """
)
