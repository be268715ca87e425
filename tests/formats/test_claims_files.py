from pathlib import Path

import pytest

import mmeam_sym as mm
from mmeam_sym.formats.claims_files import FormulaClaim, read_claims

SAMPLES = Path(__file__).parent / "format_1"
MODEL = 'family = "Lomax"\nshape = "g"\nscale = 1\n'
CLAIM = '[[claims]]\nquantity = "mean(X)"\nformula = "1/(g - 1)"\n'


def read(folder, text):
    (folder / "model.toml").write_text(MODEL)
    (folder / "claims.toml").write_text(text)
    return read_claims(folder / "claims.toml")


def test_the_sample_of_format_1_keeps_its_meaning():
    law, claims = read_claims(SAMPLES / "claims.toml")
    assert law == mm.load(SAMPLES / "fgm.toml")
    assert claims[0] == FormulaClaim("eq-3", "pearson(X1, X2)", r"\frac{\theta}{4}", (), {}, False)
    assert claims[3][2:] == ("7.769", (), {"theta": "0", "beta1": "1", "beta2": "1"}, True)


@pytest.mark.parametrize(
    "model", ['model = "model.toml"\n', r"model = '.\model.toml'" + "\n", "[model]\n" + MODEL, MODEL]
)
def test_the_model_may_be_a_path_a_table_or_the_file_itself(tmp_path, model):
    law, claims = read(tmp_path, f'format = 1\nassume = "g > 2"\n{model}{CLAIM}assume = ["g < 3"]')
    assert law == mm.Lomax(mm.parse("g"), 1)
    assert claims == [FormulaClaim("1", "mean(X)", "1/(g - 1)", ("g > 2", "g < 3"), {}, False)]


def test_a_bare_figure_keeps_its_trailing_zeros(tmp_path):
    _, (claim,) = read(tmp_path, MODEL + CLAIM.replace('"1/(g - 1)"', '[0.50, "g"]'))
    assert claim.formula == "[0.50, g]"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLAIM, "'model' is missing"),
        (MODEL, "nothing to check"),
        ('model = "absent.toml"\n' + CLAIM, "absent.toml cannot be read"),
        ('model = "claims.toml"\n' + CLAIM, "where a model file is needed"),
        (MODEL + CLAIM.replace("formula", "formla"), "claim 1: .*did you mean 'formula'"),
        (MODEL + CLAIM.replace("claims", "claim"), "did you mean 'claims'"),
        (MODEL + (CLAIM + 'label = "a"\n') * 2, "claim 2: the label 'a' is used twice"),
        (MODEL + CLAIM.replace("1/(g - 1)", r"\frac{1}{g}"), r"\\frac in double quotes"),
        (MODEL + CLAIM + 'at = "g = 2"', "at must be a table"),
        (MODEL + CLAIM + 'rounded = "no"', "true or false"),
        ("format = 3\n" + MODEL + CLAIM, "in format 3"),
    ],
)
def test_a_faulty_file_is_refused_by_its_cause(tmp_path, text, message):
    with pytest.raises(mm.ParseError, match=message):
        read(tmp_path, text)
