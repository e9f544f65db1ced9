"""The means by which `schema` gives names to the parameters of an entity."""

from collections.abc import Iterable
from itertools import accumulate, pairwise

from ....geometry import checks
from ....geometry.arrays import Array
from ....geometry.limits import MAX_DEGREE
from ...document import FormatError


def counted_rows(values: Array, count_index: int, width: int = 1) -> Array:
    """The (count, width) values that follow the count at this index."""
    count = int(values[count_index])
    if not 0 <= count * width < len(values) - count_index:
        raise FormatError(f"it has fewer values than its count of {count} needs")
    start = count_index + 1
    return values[start : start + count * width].reshape(count, width)


def counted_list(values: Array, count_index: int) -> Array:
    return counted_rows(values, count_index)[:, 0]


def split_by_sizes(values: Array, *sizes: int) -> list[Array]:
    return [values[start:end] for start, end in pairwise(accumulate(sizes, initial=0))]


def checked_degree(value: float) -> int:
    return checks.whole(int(value), "the degree", 1, MAX_DEGREE)


class IgesView:
    def __init__(self, values: Array) -> None:
        #: (n,) the entity's parameters, after its type
        self.values = values

    def children(self) -> Iterable[float]:
        """Pointers to the entities that this one is made of, which are not read as separate shapes."""
        return ()


class Scalar:
    def __init__(self, index: int) -> None:
        self.index = index

    def __get__(self, view: IgesView, _owner: type) -> float:
        return view.values[self.index]


class Slice:
    def __init__(self, start: int, stop: int) -> None:
        self.indices = slice(start, stop)

    def __get__(self, view: IgesView, _owner: type) -> Array:
        return view.values[self.indices]


class CountedRows:
    """A count, followed by that many rows of `width` values."""

    def __init__(self, count_index: int, width: int) -> None:
        self.count_index = count_index
        self.width = width

    def __get__(self, view: IgesView, _owner: type) -> Array:
        return counted_rows(view.values, self.count_index, self.width)


class CountedList:
    """A count, followed by that many values."""

    def __init__(self, count_index: int) -> None:
        self.count_index = count_index

    def __get__(self, view: IgesView, _owner: type) -> Array:
        return counted_list(view.values, self.count_index)
