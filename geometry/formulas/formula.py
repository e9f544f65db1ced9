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
# The search for poles samples the unit interval or square so many times along each axis.
_INTERVAL_SAMPLES = 4097
_SQUARE_SAMPLES = 193
# It then narrows in on so many samples, for so many rounds.
_ZERO_SEEDS = 32
_ZERO_SEARCH_ROUNDS = 24

_Value = TypeVar("_Value")
#: The values of each variable, by name. Their shapes broadcast together.
Variables = dict[str, Array]


def postorder(root: Node) -> Iterator[Node]:
    """The nodes, with operands before their operations. A long sum is a deep tree, so this is iterative."""
    stack = [root]
    reversed_order = []
    while stack:
        node = stack.pop()
        reversed_order.append(node)
        stack += node.operands
    return reversed(reversed_order)


def fold(root: Node, combine: Callable[[Node, list[_Value]], _Value]) -> _Value:
    """The value of the root, where `combine` gives a node's value from those of its operands."""
    stack: list[_Value] = []
    for node in postorder(root):
        first_operand = len(stack) - len(node.operands)
        operands = stack[first_operand:]
        del stack[first_operand:]
        stack.append(combine(node, operands))
    return stack[0]


def apply_operation(node: Node, operands: Sequence[Array]) -> Array:
    """The value of an operator or a function; NaN or infinity, without a warning, where it has none."""
    with np.errstate(all="ignore"):
        if node.kind == "sqrt":  # rounding must not push the end of a semicircle below zero
            (radicand,) = operands
            return np.sqrt(np.where(radicand > -1e-13, np.abs(radicand), np.nan))
        if node.kind == "^":
            base, exponent = operands
            # Multiplying is ten times as fast as `np.power`.
            if np.ndim(exponent) == 0 and exponent == 2:
                return base * base
            if np.ndim(exponent) == 0 and exponent == 3:
                return base * base * base
        return _OPERATIONS[node.kind](*operands)


def _is_in_range(values: Array) -> Array:
    """Whether each value is a usable coordinate, which NaN is not."""
    return np.abs(values) <= MAX_COORDINATE


class Formula:
    """A formula that was given as text."""

    def __init__(self, text: str, variables: Sequence[str], equation: bool = False, name: str = "") -> None:
        """`name` is what the formula gives, so that "y = x^2" can stand for "x^2"."""
        self.text = text
        self.root = parse(_blank_out_label(text, name), variables)
        if self.root.is_equation and not equation:
            raise self.error("Expected a formula, got an equation", self.root)

    def error(self, cause: str, node: Node) -> FormulaError:
        """An error that points to a node's position in the text."""
        return FormulaError(cause, self.text, node.text_index)

    def values(self, variables: Variables, strict: bool = True, root: Node | None = None) -> Array:
        """The values of the formula, or of the subtree at `root`.

        If `strict`, the first operation that has no finite value raises an error. A removable singularity,
        as in sin(x)/x, is then evaluated just beside it.
        """
        if root is None:
            root = self.root
        values = self._evaluate(root, variables, strict=False)
        if not strict or _is_in_range(values).all():
            return values
        is_undefined = np.isnan(values)
        nearby_variables = {
            name: value + is_undefined * 1e-7 * (np.abs(value) + 1e-2) for name, value in variables.items()
        }
        if np.isfinite(self._evaluate(root, nearby_variables, strict=False)).all():
            variables = nearby_variables
        return self._evaluate(root, variables, strict=True)

    def _evaluate(self, root: Node, variables: Variables, strict: bool) -> Array:
        shape = np.broadcast_shapes(*(np.shape(value) for value in variables.values()))

        def evaluate_node(node: Node, operands: Sequence[Array]) -> Array:
            if node.kind == "variable":
                return variables[node.name]
            values = np.asarray(node.value) if node.kind == "number" else apply_operation(node, operands)
            if strict and not _is_in_range(values).all():
                first_failure = int(np.argmax(np.broadcast_to(~_is_in_range(values), shape)))
                is_undefined = bool(np.isnan(values).any()) and node.kind != "/"  # 0/0 is reported as a pole
                raise self._value_error(node, variables, first_failure, is_undefined)
            return values

        return np.broadcast_to(fold(root, evaluate_node), shape)

    def _value_error(self, node: Node, variables: Variables, index: int, is_undefined: bool) -> FormulaError:
        """The error for a node that has no finite value at this flat index into the variables."""
        cause = "has no real value" if is_undefined else "has a pole or grows too large"
        message = f"The formula {cause}"
        assignments = []
        for name, values in zip(variables, np.broadcast_arrays(*variables.values()), strict=True):
            value = round(values.flat[index], 9) + 0  # adding zero turns -0.0 into 0.0
            assignments.append(f"{name} = {value:.6g}")
        if assignments:
            message += " near " + ", ".join(assignments)
        return self.error(message, node)

    def require_finite(self, variables_at: Callable[[Array], Variables], dimensions: int) -> None:
        """Raise an error if the formula has a pole or no value somewhere on the unit interval or square.

        `variables_at` maps (..., dimensions) fractions to the variables. A pole between samples is found as
        a zero of a divisor, by a local search that can miss one if there are very many.
        """
        count = _INTERVAL_SAMPLES if dimensions == 1 else _SQUARE_SAMPLES
        grid = _unit_grid(count, dimensions)
        self.values(variables_at(grid))
        for node in postorder(self.root):
            divisor = self._divisor(node)
            if divisor is None:
                continue
            zeros = self._find_zeros(divisor, variables_at, grid, count)
            # A zero is a pole only if the operation's value keeps growing on the approach to it. The approach
            # is from inside the domain, and avoids the diagonal.
            inward = np.where(zeros < 0.5, 1, -1) * np.array([1, 0.7])[:dimensions]
            far = np.abs(self.values(variables_at(zeros + 1e-4 * inward), strict=False, root=node))
            near = np.abs(self.values(variables_at(zeros + 1e-7 * inward), strict=False, root=node))
            is_bounded = near <= 1.3 * far + 1e-9
            if not is_bounded.all():
                first_pole = int(np.flatnonzero(~is_bounded)[0])
                raise self._value_error(node, variables_at(zeros), first_pole, is_undefined=False)

    def _find_zeros(
        self, root: Node, variables_at: Callable[[Array], Variables], grid: Array, count: int
    ) -> Array:
        """The (n, dimensions) fractions at which a subtree is zero, given a grid of `count` along each axis.

        Ever finer grids are laid round the samples at which its magnitude is least.
        """
        magnitudes = np.abs(self.values(variables_at(grid), root=root))
        minima = grid[np.argsort(magnitudes)[:_ZERO_SEEDS]]
        offsets = 2 * _unit_grid(9, grid.shape[1]) - 1  # from -1 to 1, in quarters
        for refinement in range(_ZERO_SEARCH_ROUNDS):
            trials = np.clip(minima[:, None] + offsets / (count - 1) / 4**refinement, 0, 1)
            trial_magnitudes = np.abs(self.values(variables_at(trials), root=root))
            minima = trials[np.arange(len(trials)), trial_magnitudes.argmin(axis=1)]
        # A zero is tiny both against a typical value and against the smallest sample that was not a seed.
        least = trial_magnitudes.min(axis=1)
        is_zero = (least <= 1e-12 * np.median(magnitudes)) & (
            least <= 1e-6 * np.sort(magnitudes)[_ZERO_SEEDS]
        )
        return minima[is_zero]

    def _divisor(self, node: Node) -> Node | None:
        """The subtree that must not be zero for this operation to stay finite, if there is one."""
        if node.kind == "/":
            _, denominator = node.operands
            return denominator
        if node.kind == "tan":
            return Node("cos", node.text_index, node.operands)
        if node.kind in ("ln", "log"):
            return node.operands[0]
        if node.kind == "^":
            base, exponent = node.operands
            is_constant = not any(part.kind == "variable" for part in postorder(exponent))
            if is_constant and self.values({}, root=exponent) < 0:
                return base
        return None


def _blank_out_label(text: str, name: str) -> str:
    """Replace a leading "y =", "y(x) =" or "f(x) =" by spaces, so that errors still point to their column."""
    if not name or not isinstance(text, str):  # `parse` refuses what is not text
        return text
    label, equals, rest = text.partition("=")
    label_name, _, _ = label.replace(" ", "").lower().partition("(")
    if equals and label_name in (name, "f"):
        return rest.rjust(len(text))
    return text


def _unit_grid(count: int, dimensions: int) -> Array:
    """Rows of fractions on an even grid over the unit interval or square, with `count` along each axis."""
    axes = [np.linspace(0, 1, count) for _ in range(dimensions)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, dimensions)


def constant(text: str) -> float:
    """The value of a formula without variables, such as "2pi"."""
    return float(Formula(text, ()).values({}))


class CallableFormula:
    """A Python function that stands for a formula. It is given arrays, or numbers if it cannot take those."""

    def __init__(self, function: Callable[..., Numbers], name: str) -> None:
        self._function = function
        self._name = name or "the function"

    def values(self, variables: Variables, strict: bool = True) -> Array:
        """The function's values. If `strict`, one that is not finite raises an error."""
        arguments = np.broadcast_arrays(*variables.values())
        with np.errstate(all="ignore"):
            try:
                values = np.broadcast_to(np.asarray(self._function(*arguments), float), arguments[0].shape)
            except (TypeError, ValueError):  # it uses `math` or `if`
                values = np.vectorize(self._scalar_value, otypes=[float])(*arguments)
        if strict and not _is_in_range(values).all():
            failures = ~_is_in_range(values)
            where = ", ".join(
                f"{name} = {argument[failures][0]:.6g}"
                for name, argument in zip(variables, arguments, strict=True)
            )
            raise GeometryError(f"Expected {self._name} to be finite, got {values[failures][0]} at {where}")
        return values

    def _scalar_value(self, *numbers: float) -> Numbers:
        try:
            return self._function(*numbers)
        except (ValueError, ArithmeticError):
            return np.nan

    def require_finite(self, variables_at: Callable[[Array], Variables], dimensions: int) -> None:
        """As for a `Formula`, but only at samples, since the function's divisors are unknown."""
        self.values(variables_at(_unit_grid(65, dimensions)))


AnyFormula = Formula | CallableFormula


def formula_of(
    expression: Expression, variables: Sequence[str], equation: bool = False, name: str = ""
) -> AnyFormula:
    """Parse a text, or wrap a Python function."""
    if callable(expression):
        return CallableFormula(expression, name)
    return Formula(expression, variables, equation, name)
