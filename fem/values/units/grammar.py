"""Every way in which a typed unit can be read. The dimension that is needed then picks one."""

import itertools
import math
import re
from collections import deque
from collections.abc import Iterator
from fractions import Fraction
from functools import lru_cache
from typing import NamedTuple

from ...errors import InputError
from .numerals import normalise
from .symbols import ELECTRIC, EVERYDAY, KELVIN, KNOWN, METRE, ONE, SECOND, Unit, look_up, product

type _Factors = list[tuple[Unit, Fraction]]


class _Term(NamedTuple):
    word: str
    own_power: Fraction
    """The power written on the word. In `Wm-2` it belongs to the last symbol alone."""
    outer_power: Fraction
    """The power from brackets and slashes."""


_REWRITES = (
    (r"μ", "u"),
    (r"(?:° ?|\b(?i:deg(?:ree)?s?)[ ._]?)([CFKRcf])(?:elsius|ahrenheit|elvin)?", lambda m: f"deg{m[1].upper()}"),
    (r"°", "degree"),
    (r"(?:Δ|\bdelta[ _])(?:deg)?([CF])\b", r"delta_deg\1"),
    (r"\b([cm]m|in) (Hg|H2O)\b", r"\1\2"),
    (r"\bTorr\b", "torr"),
    (r"\bper\b", "/"),
    (r"\b(?:square|sq\.?) (\w+)", r"\1^2"),
    (r"\b(?:cubic|cu\.?) (\w+)", r"\1^3"),
    (r" squared\b", "^2"),
    (r" cubed\b", "^3"),
    (r"\*\*", "^"),
    (r" ?\^ ?", "^"),
    (r"[{\[]", "("),
    (r"[}\]]", ")"),
)
_POWER = r"\^\(([-+]?\d+(?:\.\d+|/[1-9])?)\)|\^([-+]?\d+(?:\.\d+)?)|(?<=[^\W\d]|\))(-?\d+)"
_TOKEN = re.compile(
    rf"(?:{_POWER})|(?P<word>[^\W\d]+(?:(?<=H)2O)?|[%‰])|(?P<number>\d+)|(?P<sign>[/()])|(?P<times>[*·⋅∙•×.-])| "
)
_LONGEST_TEXT = 100
_HIGHEST_POWER = 9
_MOST_READINGS = 256

# Inside a run of symbols, m before K or s is a metre; and % and M would make a unit of almost any word.
_JOINABLE = {symbol: unit for symbol, unit in KNOWN.items() if not re.fullmatch("[numckM][Ks]|%|[ckM]?M|cp|gm", symbol)}
# Runs that end so (kgK, mPas, the Wm of Wm-2) mean nothing else, which spares loading Pint. Others may: msec, hPa.
_ONLY_A_RUN = re.compile("([KCF]|Pas|[WJNg]m)$")


@lru_cache(maxsize=1024)
def readings(text: str) -> tuple[Unit, ...]:
    """The meanings of `text`, the likeliest first. `W/m K` may be W/(m K) or W K/m, and `mK` one unit or two."""
    text = normalise(text)
    if text in ("", "1", "-"):
        return (ONE,)
    if len(text) > _LONGEST_TEXT:
        raise InputError("the unit is too long")
    for pattern, replacement in _REWRITES:
        text = re.sub(pattern, replacement, text)
    found: list[Unit] = []
    for slash_takes_all in (True, False):
        tokens = _tokens(text)
        terms = _terms(tokens, slash_takes_all)
        if tokens:
            raise InputError("its brackets do not match")
        choices = [_meanings(term, terms) for term in terms]
        if math.prod(map(len, choices)) > _MOST_READINGS:
            raise InputError("it can be read in too many ways: put spaces between its symbols")
        found += [product([factor for part in choice for factor in part]) for choice in itertools.product(*choices)]
    return tuple(dict.fromkeys(found))


def _tokens(text: str) -> deque[tuple[str, str]]:
    tokens: deque[tuple[str, str]] = deque()
    position = 0
    while position < len(text):
        match = _TOKEN.match(text, position)
        if not match:
            raise InputError(f"{text[position]!r} has no place in a unit")
        if power := match[1] or match[2] or match[3]:
            tokens.append(("power", power))
        elif match.lastgroup:
            tokens.append((match[0] if match.lastgroup == "sign" else match.lastgroup, match[0]))
        position = match.end()
    return tokens


def _terms(tokens: deque[tuple[str, str]], slash_takes_all: bool) -> list[_Term]:
    """Consume a product, up to the end or a closing bracket."""
    terms: list[_Term] = []
    if list(tokens)[:2] == [("number", "1"), ("/", "/")]:
        tokens.popleft()
    below = False
    while tokens and tokens[0][0] != ")":
        if tokens[0][0] == "/":
            tokens.popleft()
            below = True
        else:
            below = below and slash_takes_all
            if tokens[0][0] == "times" and terms:
                tokens.popleft()
        sign = -1 if below else 1
        terms += [term._replace(outer_power=sign * term.outer_power) for term in _operand(tokens, slash_takes_all)]
    if not terms:
        raise InputError("the unit is incomplete")
    return terms


def _operand(tokens: deque[tuple[str, str]], slash_takes_all: bool) -> list[_Term]:
    kind, text = tokens.popleft() if tokens else ("end", "")
    if kind == "word":
        return [_Term(text, _power(tokens), Fraction(1))]
    if kind == "number" and tokens and tokens[0][0] == "word":  # the 100 g of mL/(100 g min)
        return [_Term(text, Fraction(1), Fraction(1)), *_operand(tokens, slash_takes_all)]
    if kind != "(":
        raise InputError(f"{text!r} is out of place in the unit" if text else "the unit is incomplete")
    terms = _terms(tokens, slash_takes_all)
    if not tokens:
        raise InputError("its brackets do not match")
    tokens.popleft()
    power = _power(tokens)
    return [term._replace(outer_power=power * term.outer_power) for term in terms]


def _power(tokens: deque[tuple[str, str]]) -> Fraction:
    return Fraction(tokens.popleft()[1]) if tokens and tokens[0][0] == "power" else Fraction(1)


def _meanings(term: _Term, terms: list[_Term]) -> list[_Factors]:
    """The ways to read one word of a unit, the likeliest first."""
    word, power = term.word, term.own_power * term.outer_power
    if not 0 < abs(power) <= _HIGHEST_POWER:
        raise InputError(f"{word} has the unlikely power {power}")
    if word.isdecimal():
        if power != -1 or word not in ("10", "100", "1000"):
            raise InputError(f"{word!r} is out of place in the unit")
        return [[(Unit(Fraction(word), ONE.dimension), power)]]
    if word == "mK" and power < 0:  # W/mK and W mK-1
        return [[(METRE, power), (KELVIN, power)], [(KNOWN[word], power)]]
    if word == "S":  # a siemens, or a second in capitals
        return [[(ELECTRIC[word], power)], [(SECOND, power)]]
    runs = _after_metre(term, terms) if word in KNOWN else _runs(word)
    whole = KNOWN.get(word) or ELECTRIC.get(word) or (None if runs and _ONLY_A_RUN.search(word) else look_up(word))
    if not whole and not runs:
        raise InputError(f"{word!r} is not a known unit{_other_case(word)}")
    as_several = [[*((unit, term.outer_power) for unit in run[:-1]), (run[-1], power)] for run in runs]
    return [[(whole, power)], *as_several] if whole else as_several


def _other_case(word: str) -> str:
    symbols = [symbol for symbol in (*EVERYDAY, "C", "F") if symbol.lower() == word.lower()]
    return f". Letter case matters: try {' or '.join(symbols)}" if symbols else ""


def _after_metre(term: _Term, terms: list[_Term]) -> list[tuple[Unit, ...]]:
    """The m of `mK/W`, `kg/ms` and `ms-1` may be a metre. That of `5 ms` and `mm/ms` may not."""
    second = {"mK": KELVIN, "ms": SECOND}.get(term.word)
    alone = len(terms) == 1 and term.own_power > 0
    has_length = any(other.word in KNOWN and KNOWN[other.word].dimension == METRE.dimension for other in terms)
    return [(METRE, second)] if second and not alone and not has_length else []


def _runs(word: str) -> list[tuple[Unit, ...]]:
    """`word` as the fewest symbols written without spaces, such as kg and K. No two may measure the same thing."""
    runs = list(_splits(word, ()))
    fewest = min(map(len, runs), default=0)
    return [run for run in runs if len(run) == fewest]


def _splits(word: str, before: tuple[Unit, ...]) -> Iterator[tuple[Unit, ...]]:
    if not word:
        yield before
    for end in range(1, len(word) + 1):
        unit = _JOINABLE.get(word[:end])
        if unit and len(before) < 4 and all(unit.dimension != other.dimension for other in before):
            yield from _splits(word[end:], (*before, unit))
