"""The formulas of `physics/clauses.py` as MathML, which a browser typesets with no script and no network."""

import re
from collections import deque
from urllib.parse import unquote

from markupsafe import Markup, escape

_TOKEN = re.compile(r'"[^"]*"|\\[a-z]+|\d+|\S')
_BREAKS = ("=", "+", "−")


def mathml(formula: str) -> Markup:
    """One `math` element for each term of a sum, since a browser breaks no line inside one."""
    tokens, pieces, depth = deque(_TOKEN.findall(formula)), [""], 0
    while tokens:
        depth += {"(": 1, ")": -1}.get(tokens[0], 0)
        if tokens[0] in _BREAKS and not depth and pieces[-1]:
            is_sign = pieces[-1] == '<mo form="infix">=</mo>'
            if not is_sign:
                pieces.append("")
            pieces[-1] += f'<mo form="{"prefix" if is_sign else "infix"}">{tokens.popleft()}</mo>'
        else:
            pieces[-1] += _with_scripts(tokens)
    return Markup("".join(f'<math displaystyle="true">{piece}</math>' for piece in pieces if piece))


def _with_scripts(tokens: deque[str]) -> str:
    base, scripts = _atom(tokens), {}
    while tokens and tokens[0] in ("_", "^"):
        mark = tokens.popleft()
        scripts[mark] = _atom(tokens)
    tag = "m" + "sub" * ("_" in scripts) + "sup" * ("^" in scripts)
    return f"<{tag}>{base}{scripts.get('_', '')}{scripts.get('^', '')}</{tag}>" if scripts else base


def _atom(tokens: deque[str]) -> str:
    # Letters are slanted by the style sheet: MathML's own italics are characters that many fonts lack.
    match token := tokens.popleft():
        case "{":
            row = ""
            while tokens[0] != "}":
                row += _with_scripts(tokens)
            tokens.popleft()
            return f"<mrow>{row}</mrow>"
        case "\\frac":
            return f"<mfrac>{_atom(tokens)}{_atom(tokens)}</mfrac>"
        case "\\sqrt":
            return f"<msqrt>{_atom(tokens)}</msqrt>"
        case "\\vec":
            return f'<mi mathvariant="normal" class="vector">{escape(tokens.popleft())}</mi>'
        case _ if token.startswith('"'):
            return f"<mtext>{escape(unquote(token[1:-1]))}</mtext>"
        case _ if token.isdigit():
            return f"<mn>{token}</mn>"
        case _ if token in "∇∂∞ΔΣ∫′/":
            return f'<mi mathvariant="normal">{token}</mi>'
        case _ if token.isalpha():
            return f'<mi mathvariant="normal" class="letter">{token}</mi>'
        case _:
            return f'<mo stretchy="false">{escape(token)}</mo>'
