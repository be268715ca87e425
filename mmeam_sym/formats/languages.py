"""What each target of `export` calls things. In a template, `{0}` is an argument and `{p0}` the same in brackets."""

import keyword
from typing import NamedTuple


class Language(NamedTuple):
    """A target language. `templates` is keyed by the name of a SymPy class or constant."""

    title: str
    templates: dict[str, str]
    reserved: frozenset[str] = frozenset()


def _calls(names: str, prefix: str = "", **renamed: str) -> dict[str, str]:
    return {
        name: f"{prefix}{target}({{0}})" for name, target in ({name: name for name in names.split()} | renamed).items()
    }


_ELEMENTARY = "exp log sqrt sin cos tan asin acos atan sinh cosh tanh asinh acosh atanh floor"
_C_LIKE = {"And": "({0} && {1})", "Or": "({0} || {1})", "Piecewise": "({0} ? {1} : {2})"}

_PYTHON = Language(
    "Python",
    {
        **_calls(f"{_ELEMENTARY} erf erfc gamma", "math.", loggamma="lgamma", ceiling="ceil"),
        **_calls("erfi erfinv erfcinv digamma zeta", "special.", Ei="expi"),
        "Pi": "math.pi",
        "Infinity": "math.inf",
        "NaN": "math.nan",
        "Pow": "{p0}**{p1}",
        "Abs": "abs({0})",
        "And": "({0} and {1})",
        "Or": "({0} or {1})",
        "Piecewise": "({1} if {0} else {2})",
        "Max": "max({0}, {1})",
        "Min": "min({0}, {1})",
        "atan2": "math.atan2({0}, {1})",
        "uppergamma": "(special.gammaincc({0}, {1})*math.gamma({0}))",
        "lowergamma": "(special.gammainc({0}, {1})*math.gamma({0}))",
        "besselk": "special.kv({0}, {1})",
        "besseli": "special.iv({0}, {1})",
        "hyper21": "special.hyp2f1({0}, {1}, {2}, {3})",
        "hyper11": "special.hyp1f1({0}, {1}, {2})",
        "TricomiU": "special.hyperu({0}, {1}, {2})",
        "StudentTail": "special.stdtr({1}, -{p0})",
    },
    frozenset([*keyword.kwlist, "math", "special", "abs", "max", "min"]),
)

_R_WORDS = (
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ NA_complex_ "
    "NA_character_ pi c matrix"
)
_R = Language(
    "R",
    {
        **_calls(f"{_ELEMENTARY} gamma digamma ceiling", loggamma="lgamma", Abs="abs"),
        "Pi": "pi",
        "Infinity": "Inf",
        "NaN": "NaN",
        "Pow": "{p0}^{p1}",
        "And": "({0} & {1})",
        "Or": "({0} | {1})",
        "Piecewise": "pick({0}, {1}, {2})",
        "Max": "pmax({0}, {1})",
        "Min": "pmin({0}, {1})",
        "atan2": "atan2({0}, {1})",
        "erf": "(sign({0})*pchisq(2*{p0}^2, 1))",
        "erfc": "(2*pnorm(-sqrt(2)*{p0}))",
        "erfinv": "(sign({0})*sqrt(qchisq(abs({0}), 1)/2))",
        "erfcinv": "(-qnorm({p0}/2)/sqrt(2))",
        "uppergamma": "(pgamma({1}, {0}, lower.tail = FALSE)*gamma({0}))",
        "lowergamma": "(pgamma({1}, {0})*gamma({0}))",
        "besselk": "besselK({1}, {0})",
        "besseli": "besselI({1}, {0})",
        "StudentTail": "pt(-{p0}, {1})",
    },
    frozenset(_R_WORDS.split()),
)

_C_WORDS = (
    "alignas alignof asm auto bool break case char const constexpr continue default do double else enum extern false "
    "float for goto if inline int long nullptr register restrict return short signed sizeof static static_assert "
    "struct switch thread_local true typedef typeof union unsigned void volatile while "
    "linux unix i386 main math_errhandling MAXFLOAT out"
)
_C = Language(
    "C",
    {
        **_calls(f"{_ELEMENTARY} erf erfc", gamma="tgamma", loggamma="lgamma", ceiling="ceil", Abs="fabs"),
        "Pi": "3.141592653589793",
        "Infinity": "INFINITY",
        "NaN": "NAN",
        "Pow": "pow({0}, {1})",
        **_C_LIKE,
        "Max": "fmax({0}, {1})",
        "Min": "fmin({0}, {1})",
        "atan2": "atan2({0}, {1})",
    },
    frozenset(_C_WORDS.split()),
)

_JULIA_WORDS = (
    "baremodule begin break catch const continue do else elseif end export false finally for function global if "
    "import in isa let local macro module quote return struct true try using where while float"
)
_JULIA = Language(
    "Julia",
    {
        **_calls(_ELEMENTARY, ceiling="ceil", Abs="abs"),
        **_calls("gamma loggamma digamma zeta erf erfc erfi erfinv erfcinv", "SpecialFunctions.", Ei="expinti"),
        "Pi": "pi",
        "Infinity": "Inf",
        "NaN": "NaN",
        "Pow": "{p0}^{p1}",
        **_C_LIKE,
        "Max": "max({0}, {1})",
        "Min": "min({0}, {1})",
        "atan2": "atan({0}, {1})",
        **{name: f"SpecialFunctions.{name}({{0}}, {{1}})" for name in ("besselk", "besseli", "expint")},
        "uppergamma": "SpecialFunctions.gamma({0}, {1})",
        "lowergamma": "(SpecialFunctions.gamma_inc({0}, {1})[1]*SpecialFunctions.gamma({0}))",
    },
    frozenset(_JULIA_WORDS.split()),
)

_EXCEL = Language(
    "Excel",
    {
        **{name: f"{name.upper()}({{0}})" for name in f"{_ELEMENTARY} erf erfc gamma Abs".split()},
        **_calls("", log="LN", loggamma="GAMMALN", floor="INT"),
        # A cell cannot hold infinity, so a divergent value shows as #N/A, like an undefined one.
        "Pi": "PI()",
        "Infinity": "NA()",
        "NaN": "NA()",
        "Pow": "POWER({0}, {1})",
        "ceiling": "(-INT(-{p0}))",
        "And": "AND({0}, {1})",
        "Or": "OR({0}, {1})",
        "Piecewise": "IF({0}, {1}, {2})",
        "==": "=",
        "!=": "<>",
        "Max": "MAX({0}, {1})",
        "Min": "MIN({0}, {1})",
        "atan2": "ATAN2({1}, {0})",
        "erfinv": "(NORM.S.INV((1 + {p0})/2)/SQRT(2))",
        "erfcinv": "(-NORM.S.INV({p0}/2)/SQRT(2))",
        "lowergamma": "(GAMMA.DIST({1}, {0}, 1, TRUE)*GAMMA({0}))",
    },
)

LANGUAGES = {"python": _PYTHON, "r": _R, "c": _C, "julia": _JULIA, "excel": _EXCEL}
