"""Number the lines of a stack, so that each keeps its number from plane to plane."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

_LEAST_OVERLAP = 0.3


def renumbered(planes: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """Give each line the number of the one that was last seen where it runs, or else a new one.

    The column `reach` says how many pixels a point may have moved.
    """
    known: pd.DataFrame | None = None
    count = 0
    for plane in planes:
        numbers = {} if known is None or plane.empty else _matches(plane, known)
        for line in plane["line"].unique():
            if line not in numbers:
                numbers[line], count = count, count + 1
        plane = plane.assign(line=plane["line"].map(numbers).astype(int))
        yield plane.sort_values("line", kind="stable")
        if not plane.empty:
            absent = None if known is None else known[~known["line"].isin(plane["line"])]
            known = pd.concat([plane, absent])


def _matches(new: pd.DataFrame, known: pd.DataFrame) -> dict[int, int]:
    """Each point votes for the nearest known line, and the pairs with most votes go first."""
    distance, nearest = KDTree(known[["row", "col"]]).query(new[["row", "col"]])
    votes = pd.Series(np.exp(-((distance / new["reach"].to_numpy().clip(1)) ** 2)))
    votes = votes.groupby([new["line"].to_numpy(), known["line"].to_numpy()[nearest]]).sum()
    sizes, known_sizes = new["line"].value_counts(), known["line"].value_counts()
    numbers: dict[int, int] = {}
    taken = set()
    for (line, number), count in votes.sort_values(ascending=False, kind="stable").items():
        is_free = line not in numbers and number not in taken
        if is_free and count >= _LEAST_OVERLAP * min(sizes[line], known_sizes[number]):
            numbers[line] = number
            taken.add(number)
    return numbers
