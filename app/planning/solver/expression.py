"""Vectors of linear expressions, so that a constraint reads like its equation."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from app.domain.horizon import Floats, Ints

Values = float | Floats


class Terms(NamedTuple):
    """A sparse block: entry `rows[i]` of an expression holds `weights[i]` times variable `columns[i]`."""

    rows: Ints
    columns: Ints
    weights: Floats


NO_TERMS = Terms(np.zeros(0, dtype=np.intp), np.zeros(0, dtype=np.intp), np.zeros(0))


class AtMostZero(NamedTuple):
    expression: "Expression"


class Expression:
    """`constant` plus sparse blocks of variables. Arithmetic is entry by entry, as in NumPy."""

    __slots__ = ("blocks", "constant")
    __array_ufunc__ = None  # Makes `array * expression` come here.

    def __init__(self, constant: Floats, blocks: Iterable[Terms] = ()) -> None:
        self.constant = constant
        self.blocks = tuple(blocks)

    def __len__(self) -> int:
        return len(self.constant)

    def __add__(self, other: "Expression | Values") -> "Expression":
        if not isinstance(other, Expression):
            return Expression(self.constant + other, self.blocks)
        if len(self.constant) != len(other.constant):
            raise ValueError(f"cannot add expressions of {len(self)} and {len(other)} entries")
        return Expression(self.constant + other.constant, self.blocks + other.blocks)

    def __mul__(self, factor: Values) -> "Expression":
        if isinstance(factor, np.ndarray):
            blocks = [Terms(rows, columns, weights * factor[rows]) for rows, columns, weights in self.blocks]
        else:
            blocks = [Terms(rows, columns, weights * factor) for rows, columns, weights in self.blocks]
        return Expression(self.constant * factor, blocks)

    def __radd__(self, other: Values) -> "Expression":
        return self + other

    def __rmul__(self, factor: Values) -> "Expression":
        return self * factor

    def __truediv__(self, divisor: Values) -> "Expression":
        return self * (1 / divisor)

    def __neg__(self) -> "Expression":
        return self * -1.0

    def __sub__(self, other: "Expression | Values") -> "Expression":
        return self + -other

    def __rsub__(self, other: Values) -> "Expression":
        return -self + other

    def __le__(self, other: "Expression | Values") -> AtMostZero:
        return AtMostZero(self - other)

    def __ge__(self, other: "Expression | Values") -> AtMostZero:
        return AtMostZero(-self + other)

    def __getitem__(self, picks: Ints) -> "Expression":
        """The entries at `picks`, which may repeat."""
        rows, columns, weights = self.terms()
        sizes = np.bincount(rows, minlength=len(self))
        new_rows, places = ranges((np.cumsum(sizes) - sizes)[picks], sizes[picks])
        chosen = np.argsort(rows, kind="stable")[places]
        return Expression(self.constant[picks], [Terms(new_rows, columns[chosen], weights[chosen])])

    def sum(self) -> "Expression":
        blocks = [Terms(np.zeros(len(rows), dtype=np.intp), columns, weights) for rows, columns, weights in self.blocks]
        return Expression(self.constant.sum(keepdims=True), blocks)

    def sum_by(self, groups: Ints, size: int) -> "Expression":
        """`size` sums: each entry is added to the one that `groups` names for it."""
        blocks = [Terms(groups[rows], columns, weights) for rows, columns, weights in self.blocks]
        return Expression(np.bincount(groups, self.constant, size).astype(float, copy=False), blocks)

    def within(self, span: slice, size: int) -> "Expression":
        """This expression at `span` of a longer one that is zero elsewhere."""
        return self.sum_by(np.arange(span.start, span.stop), size)

    def previous(self, initial: float) -> "Expression":
        """Each entry's predecessor, with `initial` before the first."""
        blocks = []
        for rows, columns, weights in self.blocks:
            kept = rows < len(self) - 1
            blocks.append(Terms(rows[kept] + 1, columns[kept], weights[kept]))
        return Expression(np.concatenate(([initial], self.constant[:-1])), blocks)

    def terms(self) -> Terms:
        return join(self.blocks)

    def value(self, solution: Floats) -> Floats:
        rows, columns, weights = self.terms()
        return self.constant + np.bincount(rows, weights * solution[columns], len(self))


class Variable(Expression):
    __slots__ = ("columns",)

    def __init__(self, columns: Ints) -> None:
        size = len(columns)
        super().__init__(np.zeros(size), [Terms(np.arange(size), columns, np.ones(size))])
        self.columns = columns

    def last(self) -> "Variable":
        return Variable(self.columns[-1:])


def total(expressions: Iterable[Expression], size: int) -> Expression:
    constant, blocks = np.zeros(size), list[Terms]()
    for expression in expressions:
        constant += expression.constant
        blocks += expression.blocks
    return Expression(constant, blocks)


def join(blocks: tuple[Terms, ...] | list[Terms]) -> Terms:
    if len(blocks) <= 1:
        return blocks[0] if blocks else NO_TERMS
    rows, columns, weights = zip(*blocks, strict=True)
    return Terms(np.concatenate(rows), np.concatenate(columns), np.concatenate(weights))


def ranges(starts: Ints, sizes: Ints) -> tuple[Ints, Ints]:
    """Many integer ranges laid end to end: for each member, which range it is in, and its value."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (starts + sizes - np.cumsum(sizes))[owner]
