import pytest

from robustlab import panels


def disabled(panel, **values):
    board = panel._board
    board.following = False
    board.move(**values)
    board.stop()
    return board.disabled


@pytest.mark.parametrize(
    ("values", "idle"),
    [
        ({}, ["robust_without"]),
        ({"methods": ["robust"]}, []),
        ({"method": "robust", "tab": "Why"}, []),
        ({"methods": ["robust"], "tab": "Why"}, ["robust_without"]),
        ({"ranked": "all", "tab": "Map"}, ["methods", "robust_without"]),
    ],
)
def test_the_showdown_disables_what_changes_nothing(tiny, values, idle):
    assert disabled(panels.showdown(["mfcc"], corpus=tiny), **values) == idle


@pytest.mark.parametrize(
    ("claim", "idle"),
    [
        ("Multi-normalisation: Normalisation beats MFCC in noise", []),
        ("Multi-normalisation: Multi-normalisation beats normalisation", ["c0"]),
        ("CDCN, other microphones: CDCN costs a little on the training microphone", ["noise"]),
    ],
)
def test_a_claim_disables_the_conditions_that_its_tests_lack(tiny, claim, idle):
    assert disabled(panels.verdicts(corpus=tiny), claim=claim) == idle
