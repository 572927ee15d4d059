import pytest

from robustlab.caching.memory import resumed


def test_two_who_wait_share_the_work():
    done = []

    def stages():
        for number in range(4):
            done.append(number)
            yield [number]

    first, second = resumed("shared", stages), resumed("shared", stages)
    assert [next(first), next(first), next(second), next(second)] == [[0], [1], [1], [2]]
    assert (list(first), list(second), done) == ([[2], [3]], [[3]], [0, 1, 2, 3])


def test_after_an_interruption_it_starts_again_and_never_passes_for_finished():
    failures = [KeyboardInterrupt]

    def stages():
        yield ["half"]
        if failures:
            raise failures.pop()
        yield ["whole"]

    with pytest.raises(KeyboardInterrupt):
        list(resumed("interrupted", stages))
    assert list(resumed("interrupted", stages))[-1] == ["whole"]
