import inspect
from pathlib import Path

import pytest
import sympy as sp
from hypothesis import given
from hypothesis import strategies as st

import mmeam_sym as mm
from mmeam_sym.formats.model_files import FAMILIES
from mmeam_sym.law import Law

# Files of format 1 as the first release read them. Later releases must open them unchanged.
SAMPLES = Path(__file__).parent / "format_1"

a, b, c, g, n, s, u, x = sp.symbols("a b c g n s u x")
EXPOSURE, SHAPES = [[1, 1, 0], [1, 0, 1]], [1, "5/2", g]
CENTRE, SCALE = [0, 1], [[2, 1], [1, 3]]
T = [[-2, 1], [0, -3]]


def pair():
    return [mm.Exponential(1), mm.Erlang(2, 3)]


def fgm():
    return mm.FGM(pair(), {(0, 1): "1/2"})


def one_risk_families():
    return [
        mm.Exponential("9/10"),
        mm.Erlang(3, "2/3"),
        mm.Hypoexponential([1, b, "3/10"]),
        mm.MixedErlang(["1/4", "3/4"], 2),
        mm.MixedErlang({2: "1/2", 7: "1/2"}, 2),
        mm.PhaseType(["1/2", "1/2"], T),
        mm.MatrixExponential([1, 0], [[-1, 1], [0, -2]], [0, 2], check=False),
        mm.MatrixExponential.from_laplace(6 / ((s + 2) * (s + 3)), s),
        mm.MatrixExponential.from_pdf(2 * sp.exp(-x) * (1 + sp.cos(x)) / 3, x),
        mm.MatrixExponential.from_moments([2, 6, 24]),
        mm.AffineMixture([2, -1], [mm.Exponential(1), mm.Exponential(2)]),
    ]


def student_under_stress():
    model = mm.MultivariateT(CENTRE, SCALE, 4)
    return model.residual([model.marginal(0).quantile("9/10"), 1])


MEANINGS = {
    "one_risk_families": lambda: mm.Independent(one_risk_families()),
    "phase_type_with_atom": lambda: mm.PhaseType(["1/2", "1/4"], T, atom="1/4"),
    "inverse_gamma": lambda: mm.InverseGamma(3, c),
    "uniform": lambda: mm.Uniform(1, sp.sqrt(2)),
    "beta": lambda: mm.Beta(2, "1/2", 10),
    "discrete": lambda: mm.Discrete({"1/2": "1/3", 2: "2/3"}),
    "lomax": lambda: mm.Lomax(
        sp.Symbol("alpha_1", positive=True), 22 * sp.Symbol("sigma", integer=True, negative=False) / 7
    ),
    "compound_geometric": lambda: mm.compound(mm.Geometric("1/4"), mm.Exponential(2)),
    "compound_negative_binomial": lambda: mm.compound(mm.NegativeBinomial(2, "1/4"), mm.Exponential(2)),
    "compound_binomial": lambda: mm.compound(mm.Binomial(3, "1/4"), mm.Exponential(2)),
    "compound_table": lambda: mm.compound({0: "1/2", 2: "1/2"}, mm.Exponential(2)),
    "mmeam": lambda: mm.MMEam(pair(), {(0, 1): "1/4", (1, 0): "3/4"}),
    "mmeam_nested": lambda: mm.MMEam(pair(), [[0, "1/4"], ["3/4", 0]]),
    "sarmanov": lambda: mm.Sarmanov(pair(), {(0, 1): a}, names=["fire, theft", "motor"]),
    "fgm": lambda: mm.FGM(list(map(mm.Exponential, sp.symbols("beta1:3"))), {(0, 1): sp.Symbol("theta")}),
    "bernstein": lambda: mm.Bernstein(pair(), {(0, 0): "1/2", (1, 1): "1/2"}, 2),
    "background_gamma": lambda: mm.BackgroundRisk(
        mm.ErlangMixture({(1, 2): "1/2", (3, 1): "1/2"}, [1, 2]), mm.Gamma("9/2", 2)
    ),
    "multivariate_gamma": lambda: mm.MultivariateGamma(EXPOSURE, SHAPES, [1, 2]),
    "multivariate_pareto": lambda: mm.MultivariatePareto(EXPOSURE, SHAPES, [1, 2]),
    "multivariate_normal": lambda: mm.MultivariateNormal(CENTRE, SCALE),
    "multivariate_logistic": lambda: mm.MultivariateLogistic(CENTRE, SCALE),
    "multivariate_laplace": lambda: mm.MultivariateLaplace(CENTRE, SCALE),
    "multivariate_t": lambda: mm.MultivariateT(CENTRE, SCALE, 4),
    "elliptical": lambda: mm.Elliptical(CENTRE, SCALE, sp.Lambda(u, sp.exp(-(u**2)))),
    "derived": lambda: fgm().esscher(["1/4", 0], 1).residual([1, 0]).given(at={1: 1}).marginal(0).equilibrium(2),
    "stressed": lambda: fgm().given(above={1: fgm().marginal(1).quantile("9/10")}),
    "own_quantiles": student_under_stress,
    "matrix_symbols": lambda: mm.MatrixExponential(
        sp.MatrixSymbol("alpha", 1, n), sp.MatrixSymbol("T", n, n), sp.MatrixSymbol("t", n, 1)
    ),
}


@pytest.fixture(scope="module")
def file(tmp_path_factory):
    return tmp_path_factory.mktemp("models") / "model.toml"


def loaded(file, text):
    file.write_text(text, "utf-8")
    return mm.load(file)


def assert_round_trip(law, file):
    mm.save(law, file)
    back = mm.load(file)
    assert back == law
    assert back.free_symbols == law.free_symbols
    assert getattr(back, "names", None) == getattr(law, "names", None)
    assert getattr(back, "name", None) == getattr(law, "name", None)


@pytest.mark.parametrize("name", MEANINGS)
def test_a_sample_of_format_1_keeps_its_meaning(name):
    assert mm.load(SAMPLES / f"{name}.toml") == MEANINGS[name]()


@pytest.mark.parametrize("name", MEANINGS)
def test_every_family_comes_back_from_its_file(name, file):
    assert_round_trip(MEANINGS[name](), file)


def test_every_public_family_has_a_file_form_and_a_sample():
    classes = {name for name in mm.__all__ if inspect.isclass(found := getattr(mm, name)) and issubclass(found, Law)}
    assert classes - {"Risk", "Model"} <= set(FAMILIES)
    text = "".join(path.read_text("utf-8") for path in SAMPLES.iterdir())
    assert [family for family in FAMILIES if f'family = "{family}"' not in text] == []


@pytest.mark.parametrize("name", ["sarmanov", "background_gamma", "multivariate_pareto", "multivariate_normal"])
@pytest.mark.parametrize(
    "derive",
    [
        lambda model: model.marginal(1),
        lambda model: model.marginal([1, 0]),
        lambda model: model.total(),
        lambda model: model.maximum().residual(2),
        lambda model: model.given(at={0: x}),
        lambda model: model.given(above={1: "1/2"}).marginal(0),
        lambda model: model.given(above={1: model.marginal(1).quantile("9/10")}),
        lambda model: model.residual([1, mm.Erlang(2, b).quantile("1/2") + 1]),
        lambda model: model.esscher(["-1/4", "-1/2"]),
    ],
)
def test_a_derived_law_comes_back_from_its_file(name, derive, file):
    assert_round_trip(derive(MEANINGS[name]()), file)


@pytest.mark.parametrize(
    "rate",
    [
        sp.Rational(7**9000, 3**9000 + 2),
        sp.Rational(1, 10**20000),
        b * 7**9000,
        sp.Rational("0.3333333333333333"),
        sp.Integer(2**70),
        sp.E * sp.pi * sp.Symbol("e") * sp.Symbol("pi") * sp.Symbol("E"),
        sp.Symbol("b_1") + sp.Symbol("b1") + sp.Symbol("b1", positive=True),
        sp.Symbol("my rate") * sp.Symbol(r"\lambda") / sp.Symbol("gamma") * sp.gamma(sp.Symbol("beta")),
        sp.exp(-b) * sp.sqrt(1 + a**2) + sp.log(2) * sp.Abs(a),
    ],
    ids=range(9),
)
def test_awkward_numbers_and_symbols_come_back_exactly(rate, file):
    assert_round_trip(mm.Lomax(3, rate), file)


@given(st.fractions(min_value=0).filter(bool) | st.decimals(min_value="1e-9", max_value=10**9, places=9))
def test_any_rational_comes_back_exactly(file, rate):
    assert_round_trip(mm.Lomax(rate, 1), file)


@given(
    st.lists(
        st.text(st.sampled_from("aA0 ,\"'\\\n\t#()=é$"), max_size=5).filter(str.strip),
        min_size=3,
        max_size=3,
        unique=True,
    )
)
def test_any_names_come_back_exactly(file, names):
    model = mm.FGM([*pair(), mm.Exponential(2)], {(0, 2): "1/4", (0, 1, 2): "1/8"}, names=names)
    assert_round_trip(model.given(at={2: 1}, above={0: 1}).marginal(1), file)
    assert_round_trip(model, file)


def test_a_generator_keeps_its_variable_and_its_parameters(file):
    t, k = sp.Symbol("t", nonnegative=True), sp.Symbol("u", positive=True)
    assert_round_trip(mm.Elliptical(CENTRE, SCALE, sp.Lambda(t, sp.exp(-k * t**2))), file)


def test_a_signed_density_stays_unchecked(file):
    assert_round_trip(mm.FGM(pair(), {(0, 1): 5}, check=False), file)


def test_what_no_file_can_hold_is_refused_and_the_old_file_kept(file):
    file.write_text("old")
    with pytest.raises(mm.DomainError, match="cannot hold"):
        mm.save(mm.Lomax(3, sp.Function("f")(a)), file)
    with pytest.raises(mm.DomainError, match="cannot hold the Dummy"):
        mm.save(mm.Lomax(3, sp.Dummy("d")), file)
    with pytest.raises(mm.DomainError, match="a law and then a path"):
        mm.save(file, mm.Exponential(1))
    assert file.read_text() == "old"


@pytest.mark.parametrize("family", ["mixederlang", "MIXED_ERLANG", " Mixed Erlang", "mixed-erlang"])
def test_letter_case_and_separators_do_not_matter(file, family):
    law = loaded(file, f'Format = 1\nFamily = "{family}"\nWeights = [0.5, "1/2"]\nRATE = " 2 "')
    assert law == mm.MixedErlang(["1/2", "1/2"], 2)


def test_text_copied_from_a_web_page_is_read(file):
    law = loaded(file, '```toml\nfamily =\u00a0"Uniform"\nname = "a\u00a0b"\nlow = \u22121\nhigh = 2\n```\n')
    assert (law, law.name) == (mm.Uniform(-1, 2), "a\u00a0b")


def test_a_bare_number_means_what_was_typed(file):
    assert loaded(file, 'family = "Exponential"\nrate = 0.10000000000000000000001').mean() == sp.Rational(
        10**23, 10**22 + 1
    )
    with pytest.warns(mm.ModelWarning, match="rescaled"):
        law = loaded(file, 'family = "MixedErlang"\nrate = 1\nweights = [0.4123456789, 0.5876543210]')
    assert law.sf(0) == 1


PAIR = '[[marginals]]\nfamily = "Exponential"\nrate = 1\n[[marginals]]\nfamily = "Erlang"\nshape = 2\nrate = 3\n'


def test_risks_may_be_named_where_they_are_defined(file):
    text = PAIR.replace("rate = 3", 'rate = 3\nname = "motor"')
    assert loaded(file, f'family = "FGM"\nthetas = {{ "X1, motor" = 1 }}\n{text}').names == ("X1", "motor")


def test_risks_may_be_numbered_where_a_zero_shows_how(file):
    assert loaded(file, f'family = "FGM"\nthetas = {{ "0,1" = 0.5 }}\n{PAIR}') == fgm()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "the file is empty"),
        ('format = 2\nfamily = "Novel"', "format 2, and this release reads formats up to 1"),
        ('format = "one"', "format must be a whole number"),
        ('family = "Exponentail"', "did you mean 'Exponential'"),
        ('familly = "Exponential"', "is 'familly' a misspelling"),
        ('family = "Exponential"\nrat = 1', "no key 'rat'; did you mean 'rate'"),
        ('family = "Exponential"\nmean = 1', "the choices are rate"),
        ('family = "Erlang"\nrate = 1', "'shape' is missing"),
        ('family = "Exponential"\nrate = 1\nRate = 2', "'rate' is given twice"),
        ('family = "Exponential"\nrate = 2/3', r"line 2 \(rate = 2/3\) .* go in quotes"),
        ('family = "Exponential"\nrate = 0,9', "written with a point"),
        ("family = “Exponential”", "quotes must be straight"),
        ('family = "Exponential"\nrate = "\\beta"', r"line 2 has \\beta in double quotes"),
        ('family = "Exponential"\nrate = "2\\theta"', r"line 2 has \\theta in double quotes"),
        ('family = "Exponential"\nrate = 2024-01-02', "rate: .* not a date"),
        ('family = "Exponential"\nrate = "1/0"', "divides by zero"),
        ('family = "Exponential"\nrate = "__import__(\'os\')"', "rate: "),
        ('family = "Exponential"\nrate = "b"\n[symbols]\nb = "postive"', "did you mean 'positive'"),
        ('family = "Exponential"\nrate = "b"\n[symbols]\nb = ["positive", "negative"]', "contradict"),
        ('family = "Exponential"\nrate = 1\n[[then]]\napply = "total"', "step 1: total does not apply"),
        ('family = "Exponential"\nrate = 1\n[[then]]\napply = "__class__"', "there is no step"),
        ('family = "Discrete"\nweights = { 0.5 = 1 }', "goes in quotes"),
        ('family = "ErlangMixture"\nrates = 1\nweights = { "1,2" = 0.5, "1, 2" = 0.5 }', "means the same"),
        ('family = "Independent"\n[marginals]\nfamily = "Exponential"', "two brackets"),
        (f'family = "FGM"\nthetas = {{ "1,2" = 0.5 }}\n{PAIR}', "no risk '1'; the choices are X1, X2"),
        (f'family = "FGM"\n{PAIR}thetas = {{ "X1,X2" = 0.5 }}', "'thetas' is missing.* above the first"),
    ],
)
def test_a_faulty_file_is_refused_by_its_cause(file, text, message):
    with pytest.raises(mm.ParseError, match=f"model.toml.*{message}"):
        loaded(file, text)


def test_an_invalid_law_is_refused_with_its_place(file):
    with pytest.raises(mm.InvalidModel, match=r"model.toml, marginal 2: .*rate must be positive"):
        loaded(file, 'family = "Independent"\n' + PAIR.replace("rate = 3", "rate = -3"))


@pytest.mark.parametrize("value", ["[" * 5000 + "]" * 5000, "1e999999", '"' + "9" * 300_000 + '"'], ids=range(3))
def test_a_value_past_the_limits_is_refused(file, value):
    with pytest.raises(mm.LimitError):
        loaded(file, f'family = "Exponential"\nrate = {value}')


@pytest.mark.parametrize("name", MEANINGS)
def test_a_value_of_the_wrong_kind_gets_an_input_error_or_a_law(name, file):
    lines = (SAMPLES / f"{name}.toml").read_text("utf-8").splitlines()
    for number, line in enumerate(lines[:12]):
        for value in ["true", "[]", "{}", "[[]]", "{ a = 1 }", '"?"', "nan", "-1"] if " = " in line else []:
            changed = [*lines[:number], f"{line.split(' = ')[0]} = {value}", *lines[number + 1 :]]
            try:
                assert isinstance(loaded(file, "\n".join(changed)), Law)
            except (mm.ParseError, mm.InvalidModel, mm.DomainError, mm.LimitError) as error:
                assert str(error).startswith(str(file))
