"""A stand-in for `t` that acts as a number, and records what a function does with it."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .features import corners
from .formula import Node
from .intervals import Lookup, has_rule, name_of

_COMPARISONS = {"less", "less_equal", "greater", "greater_equal"}
_STEPS = {*_COMPARISONS, "floor", "ceil", "trunc", "rint", "sign", "heaviside", "floor_divide", "searchsorted"}
_KNOTS = 200  # a table with up to so many rows has a step end on each; a longer one, on its corners


class Tape:
    """The record of some calls of one function, whose other arguments are given at so many `points`."""

    def __init__(self, points: int | None) -> None:
        self.points = points
        self.time = Node(0)
        self.indicators: list[Node] = []  # piecewise constant: where one changes, the function may jump or bend
        self.decisions: list[tuple[Node, float]] = []  # what Python's `if` and `int` were told in the latest call
        self.escaped: dict[Node, None] = {}  # what left the record as a plain number, as for compiled code
        self.work = 0
        self._nodes: dict[Any, Node] = {}

    def constant(self, value: Any) -> Node:
        array = np.asarray(value)
        if array.dtype.kind not in "biuf" or hasattr(value, "units") or array.shape not in ((), (self.points,)):
            raise TypeError("not a number at each point")
        is_logical, array = array.dtype == bool, array.astype(float)
        node = Node(len(self._nodes) + 1, constant=array, columns=array.size, is_logical=is_logical)
        return self._nodes.setdefault((is_logical, array.tobytes()), node)

    def node(self, operation: Any, *operands: Node) -> Node:
        self.work += 1
        if known := self._nodes.get((operation, operands)):
            return known
        name = name_of(operation)
        is_logical = name in _COMPARISONS or (name in ("minimum", "maximum") and all(o.is_logical for o in operands))
        columns = max(operand.columns for operand in operands)
        node = Node(len(self._nodes) + 1, operation, operands, None, columns, is_logical)
        self._nodes[operation, operands] = node
        if name in _STEPS:
            self.indicators.append(node)
        elif name == "remainder":
            self.node(np.floor_divide, *operands)
        elif name == "absolute":
            self.node(np.less, *operands, self.constant(0))
        elif name in ("minimum", "maximum") and not is_logical:
            self.node(np.less, *operands)
        elif isinstance(operation, Lookup):
            knots = corners(operation.x, operation.y) if name == "interp" and len(operation.x) > _KNOTS else operation.x
            self.node(Lookup("searchsorted", knots, knots), *operands)
        return node


class Traced(NDArrayOperatorsMixin):
    """A `value` that was computed from the time, and the `node` that says how."""

    def __init__(self, tape: Tape, node: Node, value: Any) -> None:
        self.tape, self.node, self.value = tape, node, np.asarray(value, float)[()]

    def apply(self, operation: Any, *operands: Any) -> "Traced":
        nodes = [each.node if isinstance(each, Traced) else self.tape.constant(each) for each in operands]
        values = [each.value if isinstance(each, Traced) else np.asarray(each, float) for each in operands]
        return Traced(self.tape, self.tape.node(operation, *nodes), operation(*values))

    def __array_ufunc__(self, ufunc: Any, method: str, *operands: Any, **options: Any) -> Any:
        if "out" in options and options["out"][0] is operands[0]:  # `a += b` binds the name to what is returned
            del options["out"]
        if method != "__call__" or options or not (ufunc.__name__ in _REWRITTEN or has_rule(ufunc)):
            return getattr(ufunc, method)(*map(_plain, operands), **options)
        return self._each(_REWRITTEN.get(ufunc.__name__) or (lambda *each: self.apply(ufunc, *each)), operands)

    def __array_function__(self, function: Any, types: Any, operands: Any, options: Any) -> Any:
        name = function.__name__
        if name in ("zeros_like", "ones_like", "shape", "ndim", "size"):
            return function(self.value, *operands[1:], **options)
        if name == "where":
            return self._each(lambda condition, a, b: self.apply(np.where, _truth(condition), a, b), operands)
        if name in _FUNCTIONS:
            try:
                return _FUNCTIONS[name](*operands, **options)
            except (TypeError, AttributeError):  # a use that is not provided for
                pass
        return function(*_plain(operands), **{key: _plain(option) for key, option in options.items()})

    def _each(self, operation: Callable[..., Any], operands: Any) -> Any:
        """An axis that is not that of the points, as in a list of pulses, gives an array of stand-ins."""
        arrays = [np.asarray(each) if isinstance(each, list | tuple) else each for each in operands]
        shapes = [each.shape if isinstance(each, np.ndarray) else () for each in arrays]
        outer = [shape[:-1] if shape[-1:] == (self.tape.points,) else shape for shape in shapes]
        if not any(outer):
            return operation(*(each[()] if isinstance(each, np.ndarray) else each for each in arrays))
        result = np.empty(np.broadcast_shapes(*outer), object)
        if not result.size:  # a mask that chose none of these points may choose others
            _plain(arrays)
        for index in np.ndindex(result.shape):
            result[index] = operation(
                *(
                    np.broadcast_to(each, result.shape + shape[len(axes) :])[index] if axes else each
                    for each, shape, axes in zip(arrays, shapes, outer, strict=True)
                )
            )
        return result

    def _decided(self) -> float:
        value = float(self.value)
        self.tape.decisions.append((self.node, value))
        return value

    def __bool__(self) -> bool:
        return bool(_truth(self)._decided())

    def __int__(self) -> int:
        return int(self.apply(np.trunc, self)._decided())

    __index__ = __int__

    def __float__(self) -> float:
        is_step = self.node.is_logical or (self.node.operation and name_of(self.node.operation) in _STEPS)
        return self._decided() if is_step else float(_plain(self))

    def __floor__(self) -> Any:
        return np.floor(self)

    def __ceil__(self) -> Any:
        return np.ceil(self)

    def __round__(self, digits: int | None = None) -> Any:
        return np.round(self, digits or 0)

    def astype(self, kind: Any) -> Any:
        casts: dict[str, Any] = {"b": _truth, "f": np.positive, "i": np.trunc}
        return casts[np.dtype(kind).kind](self)

    def __getattr__(self, name: str) -> Any:
        """On an array of objects, np.exp calls the method `exp` of each."""
        if isinstance(ufunc := vars(np).get(name), np.ufunc):
            return lambda *others: ufunc(self, *others)
        raise AttributeError(name)


def _plain(given: Any) -> Any:
    if isinstance(given, list | tuple):
        return [_plain(each) for each in given]
    if not isinstance(given, Traced):
        return given
    given.tape.escaped[given.node] = None
    return given.value.astype(bool) if given.node.is_logical else given.value


def _truth(a: Any) -> Any:
    return a if isinstance(a, Traced) and a.node.is_logical else a != 0


def _bitwise(logical: Callable[..., Any]) -> Callable[..., Any]:
    def operation(*operands: Any) -> Any:
        if all(a.node.is_logical if isinstance(a, Traced) else np.asarray(a).dtype == bool for a in operands):
            return logical(*operands)
        raise TypeError("the bits of a number are not traced")

    return operation


def _interp(at: Traced, xp: Any, fp: Any) -> Traced:
    return at.apply(Lookup("interp", np.asarray(xp, float), np.asarray(fp, float)), at)


def _select(conditions: Any, choices: Any, default: Any = 0) -> Any:
    for condition, choice in zip(conditions[::-1], choices[::-1], strict=True):
        default = np.where(condition, choice, default)
    return default


def _piecewise(at: Traced, conditions: Any, pieces: Any) -> Any:
    values = [piece(at) if callable(piece) else piece for piece in pieces]
    return _select(conditions[::-1], values[: len(conditions)][::-1], *values[len(conditions) :])


_REWRITTEN: dict[str, Callable[..., Any]] = {
    "equal": lambda a, b: np.minimum(a <= b, a >= b),
    "not_equal": lambda a, b: np.maximum(a < b, a > b),
    "logical_and": lambda a, b: np.minimum(_truth(a), _truth(b)),
    "logical_or": lambda a, b: np.maximum(_truth(a), _truth(b)),
    "logical_xor": lambda a, b: _truth(a) != _truth(b),
    "logical_not": lambda a: _truth(a) < 0.5,
    "bitwise_and": _bitwise(np.logical_and),
    "bitwise_or": _bitwise(np.logical_or),
    "bitwise_xor": _bitwise(np.logical_xor),
    "invert": _bitwise(np.logical_not),
    "fabs": np.absolute,
    "fmin": np.minimum,
    "fmax": np.maximum,
    "fmod": lambda a, b: np.sign(a) * (abs(a) % abs(b)),
    "divmod": lambda a, b: (a // b, a % b),
    "hypot": lambda a, b: np.sqrt(a**2 + b**2),
    "tan": lambda a: np.sin(a) / np.cos(a),
    "log1p": lambda a: np.log(1 + a),
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "clip": lambda a, low, high: np.minimum(a if low is None else np.maximum(a, low), np.inf if high is None else high),
    "round": lambda a, decimals=0: np.rint(a * 10.0**decimals) / 10.0**decimals,
    "isclose": lambda a, b, rtol=1e-5, atol=1e-8: abs(a - b) <= atol + rtol * abs(b),
    "interp": _interp,
    "select": _select,
    "piecewise": _piecewise,
}
