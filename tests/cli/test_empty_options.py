"""An unset variable in a CI script gives an empty option. Dropping it would ask another question."""

import pytest

MODEL = "{examples}/paper/relu.json"
SHARED = ["--format", "--arithmetic"]
OF_PAIRS = [*SHARED, "--right-format", "--right-arithmetic", "--domain"]
CASES = {
    f"equiv {MODEL} {MODEL}": [*OF_PAIRS, "--compare", "--engine"],
    f"distance {MODEL} {MODEL}": [*OF_PAIRS, "--gap"],
    f"check {MODEL} --no-saturation": [*SHARED, "--domain", "--never", "--engine"],
    f"prove {MODEL}": [*SHARED, "--to", "--activation", "--engine", "--certificate"],
    "attractors {examples}/stress_response.bnet": [*SHARED, "--set", "--engine"],
    "gate {examples}/gate --no-cache": ["--only"],
}


@pytest.mark.parametrize(("line", "option"), [(line, option) for line in CASES for option in CASES[line]])
def test_an_empty_option_is_refused(line, option, bnl, examples, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    finished = bnl(*(word.format(examples=examples) for word in line.split()), option, "")
    assert (finished.code, finished.out) == (2, "")
