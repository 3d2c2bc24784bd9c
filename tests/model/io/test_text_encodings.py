"""A text encoding that had to be guessed gets a notice, and one that is certain does not."""

import pytest

import bnlkit

RULES = "a, a\n# café\n"


@pytest.mark.parametrize(
    ("name", "content", "notice"),
    [
        ("m.bnet", RULES.encode("cp1252"), "line 2 is not UTF-8, so it is read as Latin-1"),
        ("m.bnl", b"X :- X\r.print X\r#\xe9", "line 3 is not UTF-8"),
        ("m.bnet", RULES.encode("utf-16-le"), "there is no byte-order mark, so it is read as UTF-16-LE"),
        ("m.aig", b"aig 1 1 0 1 0\n2\ni0 \xe9\no0 \xe8\n", "a symbol is not UTF-8, so it is read as Latin-1"),
        ("m.bnet", RULES.encode(), None),
        ("m.bnet", RULES.encode("utf-8-sig"), None),
        ("m.bnet", RULES.encode("utf-16"), None),
    ],
)
def test_a_guess_gets_one_notice_that_names_the_file(name, content, notice, tmp_path, caplog):
    (tmp_path / name).write_bytes(content)
    bnlkit.load(tmp_path / name)
    guesses = [text for text in caplog.messages if "UTF" in text]
    assert [text.startswith(f"{tmp_path / name}: {notice}") for text in guesses] == [True] * bool(notice)
