"""The notation of probability, rewritten as the calls that it stands for: `P(S > x)` is `sf(S, x)`."""

import re

from mmeam_sym.errors import ParseError
from mmeam_sym.formats import quantity_syntax as syntax
from mmeam_sym.formats.name_reading import BRACED
from mmeam_sym.inputs import brief

_TYPESET_MEASURE = re.compile(
    rf"(?:\\(?:operatorname|mathrm|text)\s*\{{)?\b(?P<name>T?VaR)\}}?_(?P<level>{BRACED}|\\[a-z]+|\w)"
    r"\s*(?:\\left)?[(\[](?P<risk>[\w{} +]+)(?:\\right)?[)\]]"
)
_POWER = re.compile(r"([^\W\d]\w*(?:(?<=_)\{\w+\})?)(?:\s*\^\s*([\w.]+|\([^()]*\)|\{[^{}]*\}))?")
_FUNCTIONS = {">": "sf", "<=": "cdf", "≤": "cdf"}


def with_plain_measures(text: str) -> str:
    r"""`text` with each `\operatorname{VaR}_{p}(S)`, and the same for TVaR, written `VaR(S, p)`."""
    return _TYPESET_MEASURE.sub(lambda found: f" {found['name']}({found['risk']}, {found['level']})", text)


def with_plain_calls(text: str) -> str:
    """`text` with its probabilities and its means of products written as methods.

    >>> with_plain_calls("P(X1 > x, X2 > y | X3 = 1) + E[X1^2 X2]")
    'sf([X1, X2], [x, y] | X3 = 1) + moment([X1, X2], [2, 1])'
    """
    pieces, position = [], 0
    for call in syntax.calls(text):
        if call.start >= position and call.name in ("P", "E", "mean") and call.entry is None:
            first, *conditions = syntax.split(with_plain_calls(call.inside), r"\|") or [""]
            if head := (_probability if call.name == "P" else _moment)(first):
                pieces += [text[position : call.start], " | ".join([head, *conditions]), ")"]
                position = call.end
            else:
                pieces += [text[position : call.end - len(call.inside) - 1], " | ".join([first, *conditions])]
                position = call.end - 1
    return "".join([*pieces, text[position:]])


def _probability(events: str) -> str | None:
    parts = [syntax.relation(event) for event in syntax.split(events, r",|\band\b|&")]
    found = [part for part in parts if part]
    if not found:
        return None  # P is then a symbol in a product.
    risks, signs, points = zip(*found, strict=True)
    functions = {_FUNCTIONS.get(sign) for sign in signs}
    if len(found) < len(parts) or len(functions) > 1 or None in functions:
        raise ParseError(f"in P(...) every event must be like X1 > x, or every one like X1 <= x; not {brief(events)}.")
    return f"{functions.pop()}({_listed(risks)}, {_listed(points)}"


def _moment(product: str) -> str | None:
    text = product.replace("**", "^")
    factors = _POWER.findall(text)
    if _POWER.sub("", text).strip("* ") or not factors or not re.search(r"[*^]|\d\}? +\w", text):
        return None
    return f"moment({_listed(tuple(risk for risk, _ in factors))}, {_listed(tuple(k or '1' for _, k in factors))}"


def _listed(texts: tuple[str, ...]) -> str:
    return texts[0] if len(texts) == 1 else f"[{', '.join(texts)}]"
