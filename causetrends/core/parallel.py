"""Running independent pieces of work on several cores."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from causetrends.core.errors import check_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
# Called with the name of a stage, the pieces done, and the pieces in all.
Progress = Callable[[str, int, int], None]


def no_progress(stage: str, done: int, total: int) -> None:
    """The default `Progress`, which shows nothing."""


def parallel_map(
    function: Callable[[Item], Outcome],
    items: Sequence[Item],
    *,
    jobs: int | None,
    stage: str,
    progress: Progress,
) -> list[Outcome]:
    """`function` of each item, in order. `jobs` is the number of workers; None is all cores."""
    from joblib import Parallel, cpu_count, delayed

    if jobs is not None:
        check_count("jobs", jobs, 1)
    # A worker takes seconds to start, which two pieces do not repay.
    workers = min(jobs or cpu_count(), len(items)) if len(items) > 2 else 1
    outcomes: list[Outcome] = []
    progress(stage, 0, len(items))
    for outcome in Parallel(workers, return_as="generator")(map(delayed(function), items)):
        outcomes.append(outcome)
        progress(stage, len(outcomes), len(items))
    return outcomes
