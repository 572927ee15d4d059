"""The headline that says whether a change to a recogniser helps or harms."""

from robustlab.experiments.results import Result
from robustlab.experiments.verdicts import FAILS, HOLDS, compare


def effect_headline(change: str, before: Result, after: Result, *, as_errors: bool = False) -> str:
    """By a paired test. `change` is the subject of the sentence, such as "adding heavy tails"."""
    if not before.n:
        inserted = f"the insertions from {before.errors.sum()} to {after.errors.sum()}"
        return f"Every reference is empty: {change} takes {inserted}"
    measure = f"{after.unit} error rate" if as_errors else "accuracy"
    old, new = (f"{result.error_rate if as_errors else result.accuracy:.1f}%" for result in (before, after))
    verb = {HOLDS: "helps", FAILS: "harms"}.get(str(compare([after], [before])))
    if verb is None:
        return f"Too close to call: {change} takes the {measure} from {old} to {new}"
    return f"{change[0].upper()}{change[1:]} {verb}: the {measure} goes from {old} to {new}"
