"""Recognise polynomial and rational formulas, by evaluating them on polynomials instead of numbers.

A polynomial in s and t is a two-dimensional array, in which [i, j] is the coefficient of sⁱtʲ. Common
factors of a numerator and a denominator are not cancelled.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..limits import MAX_EXACT_DEGREE
from .formula import Formula, apply_operation, fold
from .parser import Node

_ONE = np.ones((1, 1))


class Ratio(NamedTuple):
    """A rational function of s and t."""

    #: (m, n) polynomial.
    numerator: Array
    #: (p, q) polynomial.
    denominator: Array = _ONE

    @property
    def is_constant(self) -> bool:
        return self.numerator.size == 1 and self.denominator.size == 1


def total_degree(polynomial: Array) -> int:
    """The greatest i + j of a term that is not zero."""
    return int(np.argwhere(polynomial).sum(axis=1).max(initial=0))


def stack_polynomials(polynomials: list[Array], min_size: int = 1) -> Array:
    """The polynomials along a last axis, padded with zeros to one shape of at least `min_size` squared."""
    shape = np.maximum(np.max([polynomial.shape for polynomial in polynomials], axis=0), min_size)
    result = np.zeros((*shape, len(polynomials)))
    for index, polynomial in enumerate(polynomials):
        result[: polynomial.shape[0], : polynomial.shape[1], index] = polynomial
    return result


def _multiply(first: Array, second: Array) -> Array:
    """The product of two polynomials."""
    result = np.zeros(np.add(first.shape, second.shape) - 1)
    with np.errstate(all="ignore"):
        for i, j in np.argwhere(first):
            result[i : i + second.shape[0], j : j + second.shape[1]] += first[i, j] * second
    return result


def _are_equal(first: Array, second: Array) -> bool:
    return first.shape == second.shape and np.allclose(first, second, rtol=1e-14, atol=0)


def over_common_denominator(ratios: list[Ratio]) -> tuple[list[Array], Array]:
    """The numerators over a common denominator, and that denominator: the product of the distinct ones."""
    numerators: list[Array] = []
    factors: list[Array] = []
    common_denominator = _ONE
    for ratio in ratios:
        # Scale the largest coefficient to one, so that proportional denominators become equal.
        scale = ratio.denominator.flat[np.abs(ratio.denominator).argmax()]
        numerator = ratio.numerator / scale
        denominator = ratio.denominator / scale
        is_new_factor = True
        for factor in factors:
            if _are_equal(factor, denominator):
                is_new_factor = False
            else:
                numerator = _multiply(numerator, factor)
        if is_new_factor:
            numerators = [_multiply(earlier, denominator) for earlier in numerators]
            common_denominator = _multiply(common_denominator, denominator)
            factors.append(denominator)
        numerators.append(numerator)
    return numerators, common_denominator


def as_ratio(formula: Formula, polynomials: dict[str, Array]) -> Ratio | None:
    """The formula with polynomials substituted for its variables, or None if it is not rational."""
    return fold(formula.root, partial(_node_ratio, formula, polynomials))


def _node_ratio(
    formula: Formula, polynomials: dict[str, Array], node: Node, operands: list[Ratio | None]
) -> Ratio | None:
    """One node as a rational function, given its operands as such; None stands for any other function."""
    if node.kind == "number":
        return Ratio(node.value * _ONE)
    if node.kind == "variable":
        return Ratio(polynomials[node.name])
    ratios = [operand for operand in operands if operand is not None]
    if len(ratios) < len(operands):
        return None
    constants = [ratio.numerator.item() / ratio.denominator.item() for ratio in ratios if ratio.is_constant]
    if len(constants) == len(ratios):  # any function of constants is a constant
        return Ratio(apply_operation(node, constants) * _ONE)
    if node.kind == "^":
        return _power(formula, node, *ratios)
    if node.kind in ("+", "-", "*", "/"):
        return _check_degree(formula, node, _arithmetic(node.kind, *ratios))
    return None


def _power(formula: Formula, node: Node, base: Ratio, exponent: Ratio) -> Ratio | None:
    """The power by repeated multiplication or division, or None unless the exponent is an integer."""
    if not exponent.is_constant or exponent.numerator.item() % 1 != 0:
        return None
    count = int(exponent.numerator.item())
    operator = "*" if count > 0 else "/"
    result = Ratio(_ONE)
    for _ in range(min(abs(count), MAX_EXACT_DEGREE + 1)):
        result = _check_degree(formula, node, _arithmetic(operator, result, base))
    return result


def _check_degree(formula: Formula, node: Node, ratio: Ratio) -> Ratio:
    """The ratio, unless it is too large to convert exactly."""
    for polynomial in ratio:
        if max(*polynomial.shape, total_degree(polynomial)) > MAX_EXACT_DEGREE + 1:
            raise formula.error(f"The formula is too large: its degree passes {MAX_EXACT_DEGREE}", node)
    return ratio


def _arithmetic(operator: str, first: Ratio, second: Ratio) -> Ratio:
    """The sum, difference, product or quotient."""
    if operator == "/":
        return _arithmetic("*", first, Ratio(second.denominator, second.numerator))
    if operator == "*":
        numerator = _multiply(first.numerator, second.numerator)
        return Ratio(numerator, _multiply(first.denominator, second.denominator))
    numerators, denominator = over_common_denominator([first, second])
    signs = [1, 1] if operator == "+" else [1, -1]
    return Ratio(stack_polynomials(numerators) @ signs, denominator)
