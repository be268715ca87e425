import numpy as np
import pytest

import mmeam_sym as mm
from mmeam_sym.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rows = np.random.default_rng(1).exponential([100, 5], size=(300, 2)).round(2) + 1
    rows[4, 1] = 0
    lines = [f"2020-01-01;{loss:.2f};{cost:.2f}".replace(".", ",") for loss, cost in rows]
    (tmp_path / "losses.csv").write_text("\n".join(["Day;Loss;Cost [net]", *lines]))

    def fit(*arguments):
        with pytest.raises(SystemExit) as ending:
            main(["fit", *arguments])
        return ending.value.code, *capsys.readouterr()

    return fit


def test_zeros_are_reported_and_then_dropped_on_request(run, tmp_path):
    status, _, error = run("losses.csv", "-o", "model.toml")
    assert (status, (tmp_path / "model.toml").exists()) == (2, False)
    assert "Cost [net] is zero in line 6" in error

    status, summary, progress = run("losses.csv", "-o", "model.toml", "--drop-invalid", "--degree", "3")
    assert status == 0
    assert "Fitting the law of Loss..." in progress
    assert all(text in summary for text in ("299 rows (1 dropped)", "Cost [net]", "99% TVaR", "Kendall's tau"))
    with pytest.warns(mm.ModelWarning):
        assert repr(mm.load("model.toml")) == repr(mm.fit("losses.csv", drop_invalid=True, degree=3))


def test_a_users_own_marginal_is_kept(run):
    mm.save(mm.Erlang(2, "1/50"), "law.toml")
    assert run("losses.csv", "--columns", "loss", "--marginal", "loss=law.toml", "-o", "model.toml")[0] == 0
    assert mm.load("model.toml").marginal("Loss") == mm.Erlang(2, "1/50")


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.csv"], "there is no such file"),
        (["losses.csv", "--columns", "Los"], "is Loss meant?"),
        (["losses.csv", "--columns", "Day"], "line 2 of losses.csv, '2020-01-01' in column Day is not a number"),
        (["losses.csv", "--columns", "Loss", "--marginal", "law.toml"], "COLUMN=LAW.toml"),
        (["losses.csv", "-o", "losses.csv"], "would overwrite the data"),
        (["losses.csv", "-o", "absent/model.toml"], "there is no folder absent"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(run, arguments, cause):
    status, output, error = run(*arguments)
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert cause in error
