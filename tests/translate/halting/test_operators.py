from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from halting_proofs import outputs_on, time_of
from paper_cases import assert_proved, model
from planes import evaluate_block, operand_pairs
from random_models import random_network

import bnlkit
from bnlkit import InputError, load, paper, translate_model
from bnlkit.model.numbers.encodings import Encoding
from bnlkit.model.numbers.floats import parse_format
from bnlkit.model.numbers.vector import vectorised
from bnlkit.model.rounds import Rounds
from bnlkit.translate.arithmetic.blocks import BlockRequest
from bnlkit.translate.halting.operators import halting_operators

PAPER = paper.IntegerPrograms(paper.integer_comparison, paper.integer_addition, paper.integer_multiplication)


@pytest.mark.parametrize(("arithmetic", "words"), [("paper", "onehot"), ("ripple", "binary")])
@pytest.mark.parametrize("name", ["e2m1", "Fn(2,1,5)", "F(3,1,10)", "fp16", "fp32"])
def test_blocks_agree_with_the_exact_arithmetic(name, arithmetic, words):
    fmt = parse_format(name)
    encoding, exact, (x, y) = Encoding(fmt, words), vectorised(fmt), operand_pairs(fmt, 2000)
    operators = halting_operators(arithmetic)(encoding)
    rows = np.concatenate((encoding.encode_array(x), encoding.encode_array(y)), axis=1)
    wanted = {
        "add": encoding.encode_array(exact.add(x, y)),
        "multiply": encoding.encode_array(exact.multiply(x, y)),
        "at_least": (x >= y)[:, None],
        "max": encoding.encode_array(np.maximum(x, y)),
    }
    for kind, bits in wanted.items():
        assert (evaluate_block(operators.block(BlockRequest(kind, (None, None))), bits.shape[1], rows) == bits).all()
    picked = evaluate_block(operators.block(BlockRequest("pick", (None, None, 1, -2))), encoding.width, rows)
    assert (picked == encoding.encode_array(np.where(x >= y, 1, -2))).all()
    with pytest.raises(InputError, match="only the compact circuits have the operation 'divide'"):
        operators.block(BlockRequest("divide", (None, None)))


@pytest.mark.parametrize(
    ("seed", "name", "arithmetic", "encoding"),
    [
        (0, "F(2,2,2)", "paper", "onehot"),
        (1, "F(2,1,3)", "paper", "binary"),
        (2, "F(1,1,10)", "ripple", "onehot"),
        (3, "e2m3", "ripple", "binary"),
    ],
)
def test_networks_are_translated_and_proved(seed, name, arithmetic, encoding):
    network = random_network(seed, name, feedforward=seed % 2 == 1)
    assert_proved(network, translate_model(network, "bnl", arithmetic=arithmetic, encoding=encoding))


def test_black_boxes_drive_the_translation_and_a_wrong_one_is_refuted(examples):
    network = load(examples / "paper/relu.json")
    assert_proved(network, translate_model(network, "bnl", arithmetic=PAPER))
    wrong = replace(PAPER, multiplication=paper.integer_addition)
    assert bnlkit.equiv(network, translate_model(network, "bnl", arithmetic=wrong).model).verdict == "refuted"


def test_a_black_box_may_keep_state_between_rounds():
    """Through a circuit and back, the adder's predicates change in every round."""

    def clocked(fmt):
        return translate_model(translate_model(paper.integer_addition(fmt), "sfc").model, "bnl").model

    fmt = paper.IntegerFormat(1, 3)
    rows = [fmt.encode(x) + fmt.encode(y) for x in range(-2, 3) for y in range(-2, 3)]
    boxed = paper.integer_addition(fmt, arithmetic=replace(PAPER, addition=clocked))
    assert outputs_on(boxed, rows) == outputs_on(paper.integer_addition(fmt), rows)


def test_a_black_box_that_halts_when_it_likes_must_be_given_a_round():
    def attending(fmt, timed):
        program = paper.integer_addition(fmt)
        rounds = Rounds.of([time_of(program)])
        return replace(program, ports=replace(program.ports, attention=[] if timed else [0], rounds=rounds))

    with pytest.raises(InputError, match=r"addition in Z\(2,2\): its first output round depends on the input"):
        paper.integer_addition("Z(1,2)", arithmetic=replace(PAPER, addition=partial(attending, timed=False)))
    boxed = paper.integer_addition("Z(1,2)", arithmetic=replace(PAPER, addition=partial(attending, timed=True)))
    assert outputs_on(boxed, [[0, 0, 1, 1, 0, 1]]) == [[1, 1, 0]]


def test_a_black_box_of_the_wrong_shape_is_refused():
    with pytest.raises(InputError, match="takes 1 bits and prints 1; two one-hot integers have 10"):
        paper.integer_addition("Z(1,2)", arithmetic=replace(PAPER, addition=lambda _: model("X :- X")))
