"""Evaluate a parsed formula, and find where it has no value."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ..arguments import Expression, Numbers
from ..arrays import Array
from ..errors import GeometryError
from ..limits import MAX_COORDINATE
from .parser import FUNCTIONS, FormulaError, Node, parse

_OPERATIONS: dict[str, Callable[..., Array]] = {
    **FUNCTIONS, "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
}  # fmt: skip
_Value = TypeVar("_Value")
Variables = dict[str, Array]


def walk(root: Node) -> Iterator[Node]:
    """Operands before their operations. A long sum is a deep tree, so this does not recurse."""
    stack, order = [root], []
    while stack:
        order.append(stack.pop())
        stack += order[-1].operands
    return reversed(order)


def fold(root: Node, combine: Callable[[Node, list[_Value]], _Value]) -> _Value:
    values: list[_Value] = []
    for node in walk(root):
        first = len(values) - len(node.operands)
        values[first:] = [combine(node, values[first:])]
    return values[0]


def operate(node: Node, operands: Sequence[Array]) -> Array:
    with np.errstate(all="ignore"):
        if node.kind == "sqrt":  # rounding must not push the end of a semicircle below zero
            return np.sqrt(np.where(operands[0] > -1e-13, np.abs(operands[0]), np.nan))
        if node.kind == "^" and np.ndim(operands[1]) == 0 and operands[1] in (2, 3):  # ten times as fast
            return operands[0] * operands[0] * (operands[0] if operands[1] == 3 else 1)
        return _OPERATIONS[node.kind](*operands)


class Formula:
    def __init__(self, text: str, variables: Sequence[str], equation: bool = False, name: str = "") -> None:
        """`name` is what the formula gives, so that "y = x^2" can stand for "x^2"."""
        self.text = text
        head, equals, rest = text.partition("=") if isinstance(text, str) else ("", "", "")
        labelled = name and equals and head.replace(" ", "").lower().partition("(")[0] in (name, "f")
        self.root = parse(" " * (len(head) + 1) + rest if labelled else text, variables)
        if self.root.name == "equation" and not equation:
            raise self.error("Expected a formula, got an equation", self.root)

    def error(self, cause: str, node: Node) -> FormulaError:
        return FormulaError(cause, self.text, node.index)

    def values(self, variables: Variables, strict: bool = True, root: Node | None = None) -> Array:
        """If `strict`, the first operation that has no finite value raises an error.

        A lone gap, as in sin(x)/x, is filled from just beside it.
        """
        found = self._computed(variables, False, root)
        if not strict or (np.abs(found) <= MAX_COORDINATE).all():
            return found
        gaps = np.isnan(found)
        nudged = {name: value + gaps * 1e-7 * (np.abs(value) + 1e-2) for name, value in variables.items()}
        return self._computed(
            nudged if np.isfinite(self._computed(nudged, False, root)).all() else variables, True, root
        )

    def _computed(self, variables: Variables, strict: bool, root: Node | None) -> Array:
        shape = np.broadcast_shapes(*(np.shape(value) for value in variables.values()))

        def combine(node: Node, operands: Sequence[Array]) -> Array:
            if node.kind == "variable":
                return variables[node.name]
            value = np.asarray(node.value) if node.kind == "number" else operate(node, operands)
            if strict and not (np.abs(value) <= MAX_COORDINATE).all():
                place = np.argmax(np.broadcast_to(~(np.abs(value) <= MAX_COORDINATE), shape))
                raise self._trouble(
                    node, variables, int(place), bool(np.isnan(value).any()) and node.kind != "/"
                )
            return value

        return np.broadcast_to(fold(root or self.root, combine), shape)

    def _trouble(self, node: Node, variables: Variables, place: int, undefined: bool) -> FormulaError:
        columns = np.broadcast_arrays(*variables.values())
        where = ", ".join(
            f"{name} = {round(column.flat[place], 9) + 0:.6g}"
            for name, column in zip(variables, columns, strict=True)
        )
        cause = "has no real value" if undefined else "has a pole or grows too large"
        return self.error(f"The formula {cause}{' near ' if where else ''}{where}", node)

    def require_finite(self, variables_at: Callable[[Array], Variables], dimensions: int) -> None:
        """Look for poles over the unit interval or square, including those between samples."""
        count = 4097 if dimensions == 1 else 193
        grid = _grid(count, dimensions)
        self.values(variables_at(grid))
        for node in walk(self.root):
            divisor = self._divisor(node)
            if divisor is None:
                continue
            sizes = np.abs(self.values(variables_at(grid), root=divisor))
            places, around = grid[np.argsort(sizes)[:32]], 2 * _grid(9, dimensions) - 1
            for done in range(24):  # close in on the smallest values
                trials = np.clip(places[:, None] + around / (count - 1) / 4**done, 0, 1)
                found = np.abs(self.values(variables_at(trials), root=divisor))
                places = trials[np.arange(len(trials)), found.argmin(axis=1)]
            least = found.min(axis=1)
            zeros = places[(least <= 1e-12 * np.median(sizes)) & (least <= 1e-6 * np.sort(sizes)[32])]
            # Only where the value keeps growing on the way in is the zero a pole.
            inward = np.where(zeros < 0.5, 1, -1) * np.array([1, 0.7])[:dimensions]
            far, near = (
                np.abs(self.values(variables_at(zeros + step * inward), False, node)) for step in (1e-4, 1e-7)
            )
            if (poles := np.flatnonzero(~(near <= 1.3 * far + 1e-9))).size:
                raise self._trouble(node, variables_at(zeros), int(poles[0]), False)

    def _divisor(self, node: Node) -> Node | None:
        """What must not be zero for this operation to stay finite."""
        if node.kind == "/":
            return node.operands[1]
        if node.kind == "tan":
            return Node("cos", node.index, node.operands)
        if node.kind == "^" and not any(part.kind == "variable" for part in walk(node.operands[1])):
            return node.operands[0] if self.values({}, root=node.operands[1]) < 0 else None
        return node.operands[0] if node.kind in ("ln", "log") else None


def _grid(count: int, dimensions: int) -> Array:
    return np.stack(np.meshgrid(*[np.linspace(0, 1, count)] * dimensions), axis=-1).reshape(-1, dimensions)


def constant(text: str) -> float:
    """The value of a formula without variables, such as "2pi"."""
    return float(Formula(text, ()).values({}))


class Function:
    """A Python function in place of a formula. It is given arrays, or if it cannot take those, numbers."""

    def __init__(self, function: Callable[..., Numbers], name: str) -> None:
        self._function, self._name = function, name or "the function"

    def values(self, variables: Variables, strict: bool = True) -> Array:
        arguments = np.broadcast_arrays(*variables.values())
        with np.errstate(all="ignore"):
            try:
                found = np.broadcast_to(np.asarray(self._function(*arguments), float), arguments[0].shape)
            except (TypeError, ValueError):  # it uses `math` or `if`
                found = np.vectorize(self._one, otypes=[float])(*arguments)
        if strict and (wrong := ~(np.abs(found) <= MAX_COORDINATE)).any():
            where = ", ".join(
                f"{name} = {column[wrong][0]:.6g}" for name, column in zip(variables, arguments, strict=True)
            )
            raise GeometryError(f"Expected {self._name} to be finite, got {found[wrong][0]} at {where}")
        return found

    def _one(self, *numbers: float) -> Numbers:
        try:
            return self._function(*numbers)
        except (ValueError, ArithmeticError):
            return np.nan

    def require_finite(self, variables_at: Callable[[Array], Variables], dimensions: int) -> None:
        self.values(variables_at(_grid(65, dimensions)))


def formula_of(
    given: Expression, variables: Sequence[str], equation: bool = False, name: str = ""
) -> Formula | Function:
    return Function(given, name) if callable(given) else Formula(given, variables, equation, name)
