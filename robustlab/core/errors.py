"""The exceptions that robustlab raises on purpose."""


class RobustlabError(Exception):
    """The base class of all robustlab errors. The message names the cause and the remedy.

    Examples
    --------
    >>> import robustlab as rl
    >>> try:
    ...     rl.Room(rt60=10)
    ... except rl.RobustlabError as error:
    ...     print(error)
    rt60 must be a number from 0.1 to 3 s, not 10.
    """


class AudioError(RobustlabError):
    """A recording cannot be used."""


class CorpusError(RobustlabError):
    """A corpus cannot be found, read, split or downloaded."""


class ParameterError(RobustlabError, ValueError):
    """A name is unknown, or a value is out of range."""


class RecogniserError(RobustlabError):
    """An outside recogniser cannot be loaded, or failed on a recording."""


class StorageError(RobustlabError):
    """A model or a table of results cannot be written or read back."""


class RobustlabWarning(UserWarning):
    """Work went on, but without something: a bad recording, or the cache.

    Examples
    --------
    To stop at the first such warning, make it an error:

    >>> import warnings
    >>> import robustlab as rl
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", rl.RobustlabWarning)
    ...     corpus = rl.load_corpus("builtin")
    >>> len(corpus.recordings.words)
    10
    """


def describe(error: Exception) -> str:
    """For a page, where there is no traceback to name an unforeseen error's kind."""
    return str(error) if isinstance(error, RobustlabError) else f"{type(error).__name__}: {error}"


def how_to_run(arguments: str) -> str:
    """For a remedy. After `python start.py`, the command `robustlab` is not on the user's PATH."""
    return f"`python start.py {arguments}` (or, if you installed with pip, `robustlab {arguments}`)"


def how_to_install(extra: str) -> str:
    return f'`python start.py install {extra}` (or, if you installed with pip, `pip install ".[{extra}]"`)'
