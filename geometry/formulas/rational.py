"""Recognise polynomial and rational formulas. A polynomial is an array of [i, j]: sⁱtʲ."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array
from ..limits import MAX_EXACT_DEGREE
from .formula import Formula, fold, operate
from .parser import Node

_ONE = np.ones((1, 1))


class Ratio(NamedTuple):
    top: Array
    bottom: Array = _ONE


def total_degree(polynomial: Array) -> int:
    return int(np.argwhere(polynomial).sum(axis=1).max(initial=0))


def padded(polynomials: list[Array], least: int = 1) -> Array:
    """The polynomials at one size, stacked along a last axis."""
    shape = np.maximum(np.max([polynomial.shape for polynomial in polynomials], axis=0), least)
    result = np.zeros((*shape, len(polynomials)))
    for index, polynomial in enumerate(polynomials):
        result[: polynomial.shape[0], : polynomial.shape[1], index] = polynomial
    return result


def _times(first: Array, second: Array) -> Array:
    result = np.zeros(np.add(first.shape, second.shape) - 1)
    with np.errstate(all="ignore"):
        for i, j in np.argwhere(first):
            result[i : i + second.shape[0], j : j + second.shape[1]] += first[i, j] * second
    return result


def over_one_bottom(ratios: list[Ratio]) -> list[Array]:
    """The numerators over a common denominator, and then that denominator."""
    tops: list[Array] = []
    factors: list[Array] = []
    common = _ONE
    for top, bottom in ratios:
        lead = bottom.flat[np.abs(bottom).argmax()]
        top, bottom = top / lead, bottom / lead
        known = [f.shape == bottom.shape and np.allclose(f, bottom, rtol=1e-14, atol=0) for f in factors]
        for factor, same in zip(factors, known, strict=True):
            top = top if same else _times(top, factor)
        if not any(known):
            tops, common = [_times(earlier, bottom) for earlier in tops], _times(common, bottom)
            factors.append(bottom)
        tops.append(top)
    return [*tops, common]


def as_ratio(formula: Formula, variables: dict[str, Array]) -> Ratio | None:
    """The formula with polynomials put in for its variables, or None if it is not rational."""

    def combine(node: Node, operands: list[Ratio | None]) -> Ratio | None:
        if node.kind in ("number", "variable"):
            return Ratio(node.value * _ONE if node.kind == "number" else variables[node.name])
        known = [operand for operand in operands if operand is not None]
        if len(known) < len(operands):
            return None
        constants = [top.item() / bottom.item() for top, bottom in known if top.size == bottom.size == 1]
        if len(constants) == len(known):
            return Ratio(operate(node, constants) * _ONE)
        if node.kind == "^":
            return power(node, *known)
        return checked(node, _arithmetic(node.kind, *known)) if node.kind in "+-*/" else None

    def power(node: Node, base: Ratio, exponent: Ratio) -> Ratio | None:
        if exponent.top.size > 1 or exponent.bottom.size > 1 or exponent.top.item() % 1:
            return None
        result, count = Ratio(_ONE), int(exponent.top.item())
        for _ in range(min(abs(count), MAX_EXACT_DEGREE + 1)):
            result = checked(node, _arithmetic("*" if count > 0 else "/", result, base))
        return result

    def checked(node: Node, ratio: Ratio) -> Ratio:
        if max(*ratio.top.shape, *ratio.bottom.shape, *map(total_degree, ratio)) > MAX_EXACT_DEGREE + 1:
            raise formula.error(f"The formula is too large: its degree passes {MAX_EXACT_DEGREE}", node)
        return ratio

    return fold(formula.root, combine)


def _arithmetic(kind: str, first: Ratio, second: Ratio) -> Ratio:
    if kind in "*/":
        top, bottom = second if kind == "*" else second[::-1]
        return Ratio(_times(first.top, top), _times(first.bottom, bottom))
    ours, theirs, bottom = over_one_bottom([first, second])
    return Ratio(padded([ours, theirs]) @ [1, 1 if kind == "+" else -1], bottom)
