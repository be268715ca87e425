import json
import subprocess
import sys
from dataclasses import replace

import pytest

from mmeam_sym.cli import main
from mmeam_sym.papers import runner
from mmeam_sym.papers.registry import claims, paper_keys

PAPER = "hashorva-ratovomirija"
KENDALL, MEAN, CDF, TABLE = (f"{PAPER}:{label}" for label in ("eq-a.5", "sec-2.2-mean", "eq-2.13", "table-6.1"))


@pytest.fixture
def run(capsys):
    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        captured = capsys.readouterr()
        return stop.value.code, captured.out, captured.err

    return command


def test_help_names_every_command_and_loads_no_heavy_library():
    script = "import sys\nfrom mmeam_sym.cli import main\ntry: main(['--help'])\nfinally: print(sorted(sys.modules))"
    output = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert all(f"\n  {name} " in output for name in ("verify", "derive", "check", "report", "fit"))
    assert not any(f"'{module}'" in output for module in ("sympy", "numpy", "mpmath", "flint", "rich"))


def test_the_help_of_verify_names_every_paper(run):
    text = "".join(run("verify", "--help")[1].split())
    assert all(key in text for key in paper_keys())


def test_the_version_is_printed(run):
    status, output, _ = run("--version")
    assert status == 0
    assert output.startswith("mmeam-sym 0.")


def test_one_claim_is_shown_in_full(run):
    status, output, _ = run("verify", KENDALL)
    assert status == 0
    assert all(
        text in output for text in ("refuted", "Example 3.2", "185.7343", "0.128520", "Divide by 12", "Scope", "Note")
    )


def test_a_paper_s_summary_puts_wrong_results_before_slips(run, monkeypatch):
    few = {label: claims(PAPER)[label] for label in ("sec-2.2-mean", "eq-2.13", "table-6.1")}
    monkeypatch.setattr("mmeam_sym.papers.registry.claims", lambda _: few)
    status, output, _ = run("verify", PAPER, "--jobs", "1", "--all")
    assert status == 0
    assert "3 claims: 1 proved, 2 refuted" in output
    assert (
        output.index("Wrong results") < output.index("k = 46: printed 9.869e-6, true 1.43314") < output.index("Slips")
    )


def test_json_has_the_documented_keys_on_one_core_or_two(run):
    status, output, _ = run("verify", TABLE, CDF, MEAN, "--format", "json", "--jobs", "2")
    assert (status, output) == run("verify", TABLE, CDF, MEAN, "--format", "json", "--jobs", "1")[:2]
    table, proved, mean = json.loads(output)
    assert (proved["paper"], proved["label"], proved["status"]) == (PAPER, "eq-2.13", "proved")
    assert {"scope", "note"} <= proved.keys()
    assert "witness" not in proved
    assert mean["witness"] == {"where": "X1 of Example 3.2", "at": {}, "printed": "2.1", "true": "2.3333333"}
    assert (mean["effect"], mean["correction_status"], table["effect"]) == ("slip", "proved", "result")
    assert sum(cell["wrong"] for cell in table["cells"]) == 10


@pytest.mark.parametrize(
    ("name", "mark"), [("e.json", '"label"'), ("e.md", "# "), ("e.tex", r"\documentclass"), ("e.txt", "Printed")]
)
def test_the_format_of_a_file_follows_its_suffix(run, tmp_path, name, mark):
    assert run("verify", MEAN, "-o", str(tmp_path / name))[:2] == (0, "")
    assert mark in (tmp_path / name).read_text(encoding="utf-8")
    assert [path.name for path in tmp_path.iterdir()] == [name]


def test_the_verdict_is_computed_and_a_wrong_record_fails_the_run(run, monkeypatch):
    monkeypatch.setitem(claims(PAPER), "eq-2.13", replace(claims(PAPER)["eq-2.13"], outcome="refuted"))
    status, output, error = run("verify", CDF, "--format", "json")
    assert (status, json.loads(output)[0]["status"]) == (1, "proved")
    assert CDF in error


def test_a_broken_or_endless_claim_is_undecided_and_the_others_are_kept(run, monkeypatch):
    def endless():
        while True:
            pass

    monkeypatch.setattr(runner, "TIME_LIMIT", 1)
    monkeypatch.setitem(claims(PAPER), "eq-2.13", replace(claims(PAPER)["eq-2.13"], build=lambda: 1 / 0))
    monkeypatch.setitem(claims(PAPER), "eq-a.5", replace(claims(PAPER)["eq-a.5"], build=endless))
    status, output, _ = run("verify", CDF, KENDALL, MEAN, "--format", "json", "--jobs", "1")
    assert (status, [entry["status"] for entry in json.loads(output)]) == (1, ["undecided", "undecided", "refuted"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["hashorva"], "there is no paper 'hashorva'"),
        ([f"{PAPER}:eq-a5"], "did you mean eq-a.5"),
        ([f"{PAPER}:"], "no claim labelled"),
        ([CDF, "-o", "no/such/folder/errata.md"], "folder"),
    ],
)
def test_bad_input_gets_one_sentence_and_status_2(run, arguments, cause):
    status, output, error = run("verify", *arguments)
    assert (status, output, error.count("\n")) == (2, "", 1)
    assert cause in error


def test_an_interrupt_stops_the_workers_and_leaves_no_file(tmp_path):
    script = (
        "import multiprocessing, signal, sys\n"
        "from mmeam_sym.cli import main\n"
        "from mmeam_sym.papers import runner\n"
        "def interrupted(futures):\n"
        "    print(len(multiprocessing.active_children()), flush=True)\n"
        "    signal.raise_signal(signal.SIGINT)\n"
        "runner.as_completed = interrupted\n"
        "signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        "try: main(sys.argv[1:])\n"
        "finally: print(len(multiprocessing.active_children()))\n"
    )
    command = [sys.executable, "-c", script, "verify", PAPER, "--jobs", "2", "-o", str(tmp_path / "errata.md")]
    result = subprocess.run(command, capture_output=True, text=True, timeout=300, check=False)
    assert (result.returncode, result.stdout.split()) == (130, ["2", "0"])
    assert "Traceback" not in result.stderr
    assert not list(tmp_path.iterdir())
