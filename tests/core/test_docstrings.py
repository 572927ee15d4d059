import inspect

from robustlab.core.docstrings import documented, parameter_table
from robustlab.core.parameters import parameter
from robustlab.core.settings import Settings

SHARED = parameter_table("rate : int\n    In Hz.\nsnr : float\n    In dB.")


def test_shared_parameters_are_filled_in_the_signatures_order_and_a_written_one_wins():
    @documented(SHARED)
    def mix(snr: float, gain: float = 1, *, rate: int) -> float:
        """Mix.

        Parameters
        ----------
        gain : float
            A factor.
        snr : float
            Of each frame.

        Returns
        -------
        float
            The sum.
        """

    assert str(inspect.signature(mix)) == "(snr, gain=1, *, rate)"
    assert mix.__doc__ == (
        "Mix.\n\nParameters\n----------\nsnr : float\n    Of each frame.\ngain : float\n    A factor.\n"
        "rate : int\n    In Hz.\n\nReturns\n-------\nfloat\n    The sum."
    )


def test_a_class_lists_its_declarations_and_those_of_its_parts():
    class Echo(Settings):
        delay: float = parameter(20.0, "Time to the echo", low=0, high=500, unit="ms")

    @documented()
    class Hall(Settings):
        """A hall."""

        echo: Echo = Echo()
        walls: int = parameter(4, "Walls", low=3, high=8)

    assert "``delay=20.0``: Time to the echo (0 to 500 ms)." in Hall.__doc__
    assert Hall.__doc__.endswith("walls : int, default 4\n    Walls (3 to 8).")
