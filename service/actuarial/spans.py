"""Ages and years as a message shows them."""

from collections.abc import Iterable

MOST_SPANS = 8


def spans(values: Iterable[int]) -> str:
    """`0, 3-5, 9` for 0, 3, 4, 5 and 9. A long list ends in a count of what is left out."""
    runs: list[list[int]] = []
    for value in sorted({int(value) for value in values}):
        if runs and value == runs[-1][-1] + 1:
            runs[-1].append(value)
        else:
            runs.append([value])
    shown = (f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:MOST_SPANS])
    left_out = sum(map(len, runs[MOST_SPANS:]))
    return ", ".join(shown) + (f" and {left_out} more" if left_out else "")
