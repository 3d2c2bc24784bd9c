import random
from fractions import Fraction

import pytest

from bnlkit.model.errors import InputError
from bnlkit.model.io.domains import parse_domain
from bnlkit.model.numbers.floats import parse_format

E2M1 = parse_format("e2m1")  # 0, 0.5, 1, 1.5, 2, 3, 4, 6


@pytest.mark.parametrize(
    ("text", "first", "last"),
    [
        ("0.5:3", "0.5", "3"),
        (" -0.6 : 2.9 ", "-0.5", "2"),
        (">0.5:<3", "1", "2"),
        ("-inf:1/3", "-6", "0"),
        ("-1e99:INF", "-6", "6"),
        ("6:7", "6", "6"),
    ],
)
def test_only_values_inside_count(text, first, last):
    low, high = parse_domain(text).ordinal_bounds(E2M1, ["x"])
    assert (E2M1.value(low[0]), E2M1.value(high[0])) == (Fraction(first), Fraction(last))
    assert parse_domain(str(parse_domain(text))) == parse_domain(text)


def test_the_last_range_repeats_only_when_asked():
    assert parse_domain("0:1,1:2,...").ordinal_bounds(E2M1, "xyz")[1].tolist() == [2, 4, 4]
    with pytest.raises(InputError, match="2 ranges, but the model has 3 inputs"):
        parse_domain("0:1,1:2").ordinal_bounds(E2M1, "xyz")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0:1,2", "range 2: found '2'; write LO:HI"),
        ("0:1,", "range 2"),
        ("1:0", "lower bound first"),
        ("inf:inf", "is empty"),
        ("0:nan", "not a finite number"),
        ("0,5:1,5", "range 1"),
        ("missing.vnnlib", "missing.vnnlib: cannot read"),
        (">1:1", "excludes its only number"),
    ],
)
def test_bad_domains_name_their_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_domain(text).ordinal_bounds(E2M1, ["x"])


def test_a_file_gives_its_one_box(tmp_path):
    path, declared = tmp_path / "box.VNNLIB", "".join(f"(declare-const {v} Real)" for v in ("X_0", "X_1", "Y_0"))
    path.write_text(declared + "(assert (<= -1 X_0 1)) (assert (< X_1 2)) (assert (or (> Y_0 1) (< Y_0 0)))")
    assert str(parse_domain(str(path))) == "-1:1,-inf:<2"
    for bad, message in (("(or (< X_0 0) (> X_0 1))", "the file has 2"), ("(< X_0 X_1)", "relates X_0 and X_1")):
        path.write_text(f"{declared}(assert {bad})")
        with pytest.raises(InputError, match=message):
            parse_domain(path)


def test_any_text_gives_a_box_or_an_input_error():
    rng, pieces, read = random.Random(0), [*"0123:::,,-./e<> ", "inf", "...", "0:1", "1e99999", "\0"], 0
    for _ in range(3000):
        try:
            low, high = parse_domain("".join(rng.choices(pieces, k=rng.randint(0, 6)))).ordinal_bounds(E2M1, "x")
        except InputError:
            continue
        assert low <= high + 1
        read += 1
    assert read > 20
