import operator
import random
import re
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from bnlkit.model.errors import InputError
from bnlkit.model.io.vnnlib import load_property, parse_property

DECLARED = "(declare-const X_0 Real)\n(declare-const Y_0 Real)\n(declare-fun Y_1 () Real)\n"
RELATIONS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "distinct": operator.ne,
}
SUMS = {
    "X_0": lambda x, y, z: x,
    "Y_0": lambda x, y, z: y,
    "(- Y_1)": lambda x, y, z: -z,
    "-1.0": lambda x, y, z: -1,
    "(+ Y_0 Y_1 1e0)": lambda x, y, z: y + z + 1,
    "(- (* 2 X_0 0.5) Y_0 (/ Y_1 2))": lambda x, y, z: x - y - z / 2,
}


def random_condition(rng, depth):
    """Its text, and the function that it means."""
    if not depth:
        relation, left, right = rng.choice(list(RELATIONS)), *rng.choices(list(SUMS), k=2)
        return f"({relation} {left} {right})", lambda *v: RELATIONS[relation](SUMS[left](*v), SUMS[right](*v))
    (a, f), (b, g) = (random_condition(rng, rng.randrange(depth)) for _ in range(2))
    return rng.choice(
        [
            (f"(and {a} true {b})", lambda *v: f(*v) and g(*v)),
            (f"(or {a} {b} false)", lambda *v: f(*v) or g(*v)),
            (f"(=> {a} {b})", lambda *v: not f(*v) or g(*v)),
            (f"(not {a})", lambda *v: not f(*v)),
        ]
    )


def test_random_conditions_keep_their_meaning():
    rng = random.Random(0)
    for _ in range(60):
        (a, f), (b, g) = random_condition(rng, 3), random_condition(rng, 2)
        stated = parse_property(f"{DECLARED}(assert {a})(assert {b})(check-sat)")
        for x, y, z in product(map(Fraction, (-1, 0, 2)), repeat=3):
            assert stated.is_reached((x,), (y, z)) == (f(x, y, z) and g(x, y, z))


def test_version_2_counts_elements_in_row_major_order():
    stated = parse_property(
        """(vnnlib-version <2.0>)
        (declare-network net (declare-input image real [2, 3]) (declare-output score Real [1,2]))
        (assert (>= image[1, 0] 0.1)) (assert (!= score[0,1] 0))"""
    )
    assert (stated.inputs, stated.outputs) == (6, 2)
    assert str(stated.domain()).split(",")[3] == "0.1:inf"
    assert [stated.is_reached((1,) * 6, output) for output in ((1, 0), (0, 1))] == [False, True]


@pytest.mark.parametrize(
    "element", ["X [0,1]", "X\t[ 0 , 1 ]", "X\n  [0,\n1]", "X ; the second\n [0,1]", "X[0, ; row\n1]"]
)
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_white_space_and_comments_may_stand_around_an_index(element, line_end):
    text = f"; (\n(declare-network f (declare-input X real[1,2]))\n(assert (<= {element} 3))"
    assert str(parse_property(text.replace("\n", line_end)).domain()) == "-inf:inf,-inf:3"


@pytest.mark.parametrize("term", ["(+ X[0] X[1])", "(- X[0] X[1])", "(* 0.3 X[0])", "(- (- X[0] 0.1))", "(* -1 X[1])"])
def test_a_typed_operation_rounds_as_numpy_does(term):
    half, rng = np.float16, random.Random(term)
    calculate = {
        "(+ X[0] X[1])": lambda a, b: a + b,
        "(- X[0] X[1])": lambda a, b: a - b,
        "(* 0.3 X[0])": lambda a, b: half(0.3) * a,
        "(- (- X[0] 0.1))": lambda a, b: -(a - half(0.1)),
        "(* -1 X[1])": lambda a, b: -b,
    }[term]
    for _ in range(25):
        a, b = (half(rng.choice([rng.uniform(-4, 4), rng.randint(-3, 3) * 2.0**-24, 2048, 1])) for _ in range(2))
        result = calculate(a, b)
        for bound, (relation, holds) in product((result, *np.nextafter(result, half([-9e3, 9e3]))), RELATIONS.items()):
            for condition, expected in (
                (f"{term} {bound}", holds(result, bound)),
                (f"{bound} {term}", holds(bound, result)),
            ):
                stated = parse_property(
                    f"(declare-network f (declare-input X float16 [2]))(assert ({relation} {condition}))"
                )
                assert (stated.is_reached((Fraction(float(a)), Fraction(float(b))), ()), stated.caveats) == (
                    expected,
                    {},
                )


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_files_as_people_save_them(tmp_path, encoding):
    path = tmp_path / "propriété (1).vnnlib"
    path.write_bytes(f"; café (\n{DECLARED}(assert\t(<= X_0 0.1)) ; )".replace("\n", "\r\n").encode(encoding))
    assert str(load_property(path).domain()) == str(parse_property(str(path)).domain()) == "-inf:0.1"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("(assert (<= X_1 0))", "line 4: 'X_1' is neither a number nor declared"),
        ("(assert (<= X_0 0)\n(assert (<= X_0 1))", "line 5: unknown operator 'assert'"),
        ("\n(assert (<= X_0 0)\n", "line 5: this '.' is never closed"),
        ("(assert (<= X_0 0)))", "line 4: found '.' outside any bracket"),
        ("(assert (<= (* X_0 Y_0) 0))", "not linear"),
        ("(assert (<= (/ X_0 0) 0))", "divides by zero"),
        ("(assert (<= X_0 0,5))", "'0,5' is not a finite number"),
        ("(assert (<= X_0 1e999999999))", "past the limits"),
        ("(assert (<= X_0 (*" + " 1e9999" * 9 + ")))", "grows past the limit"),
        ("(assert (and X_0 Y_0))", "'and' joins comparisons"),
        ("(assert X_0)", "takes one condition"),
        ("(assert (<= X_0))", "takes 2 operands, but has 1"),
        ("(asert (<= X_0 0))", "did you mean 'assert'"),
        ("(set-logic QF_LRA\n(assert (<= X_0 0)))(assert true)", "line 5: found 'assert' inside 'set-logic'"),
        ("(declare-const X_0 Real)", "declared twice"),
        ("(declare-const X_1 Int)", "cannot declare 'X_1 Int'"),
        ("(declare-network f (declare-input X Real [2]))(assert (<= X[2] 0))", "not an element of 'X'"),
        ("(declare-network f)(declare-network g)", "a second network"),
        ("(declare-network f (declare-hidden H Real [2]))", "'declare-hidden' is not supported"),
        ("(declare-const X_00 Real)", "'X_0' is declared twice"),
        ("(assert (< X_0 1))\n(check-sat)\n(assert (> X_0 0))", "line 6: .* a second question"),
        ("(vnnlib-version <3.0>)", "only versions 1 and 2"),
        (f"{DECLARED}(declare-network f (declare-input X real [1]))", "could name the same port"),
        ("(declare-network f (declare-input X int8 [1]))", "'X' has the type 'int8'"),
        ("(declare-network f (declare-input X float32 [1]) (declare-output Y real [1]))", "one number format"),
        ("(declare-network f\n(declare-input X float32\n[1] initialized))", "line 2: 'X' is declared 'initialized'"),
        ('(declare-network f (declare-input X float32 [1] "x" initialized))', "'initialized', which is not supported"),
        ("(declare-network f (declare-input X float32 [1] frozen))", "ONNX name in quotes"),
        ("(declare-network f (declare-input X real [2]))(assert (< X\n[\n0] 0))\n(assert Z)", "line 4: 'Z'"),
        ("", "asserts nothing"),
        ("(assert false)", "amount to 'false'"),
        ("(assert " + "(not " * 2000, "nest past the limit"),
        ("(assert (distinct Y_0 X_0))" * 40, "limit of 2,000,000 comparisons"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_properties_name_their_place_and_cause(text, message):
    with pytest.raises(InputError, match=message):
        parse_property(text if "declare-network" in text else DECLARED + text)


def test_damaged_text_gives_a_property_or_an_input_error():
    rng, outcomes = random.Random(1), set()
    tensors = "(declare-network f (declare-input X float16 [2,1]))(assert (< (+ X[1,0] 1) 2))"
    extra = ["(", ")", "()", "[", "]", "X[", '"', ";", "\n", "\0", "-", "1/0", "٣", "not", "X_0[0]"]
    for _ in range(1500):
        tokens = re.findall(
            r"[()]|[^\s()]+", rng.choice([tensors, f"{DECLARED}(assert {random_condition(rng, 2)[0]})"])
        )
        for _ in range(rng.randint(1, 2)):
            at = rng.randrange(1, len(tokens))
            tokens[at : at + rng.randint(0, 2)] = rng.choices(tokens + extra, k=rng.randint(0, 2))
        try:
            outcomes.add(bool(parse_property(" ".join(tokens)).clauses))
        except InputError as error:
            outcomes.add(str(error).partition(":")[0])
    assert outcomes == {True, "property"}
