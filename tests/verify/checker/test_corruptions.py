"""Each part of a certificate is corrupted in turn. What the checker still accepts must be true, by trying all inputs.

CORRUPTIONS=1250 runs 10,000 cases.
"""

import os
import random
from collections import Counter
from functools import cache

import pytest
from block_programs import behaves_alike, in_step, read
from certificates import FAULTS, PROGRAM, certificate_of, dropped_lemma, proof_fault, refusal_of
from quantised import quantised_network, random_layers
from random_models import random_network

import bnlkit
from bnlkit.verify.checker import lemmas

CASES = int(os.environ.get("CORRUPTIONS", 40))  # of each kind
SUBJECTS = 16
METHODS = {  # by which every lemma is to be settled, with no help from samples
    "exact": {},
    "gates": {"_FEW_CASES": -1, "_SAMPLES": 0},
    "proofs": {"_FEW_CASES": -1, "_SAMPLES": 0, "_ENUMERATED_BITS": -1},
}


@cache
def subject(number, method):
    """The method is in the key as it decides which proofs there are."""
    network = [
        lambda: random_network(number, "e2m1", 2, 2, feedforward=True),
        lambda: random_network(number, "F(2,1,2)", 1, 2),
        lambda: random_network(number, "F(1,1,2)", 0, 2, streams=1),
        lambda: quantised_network(random_layers(number, [2, 2, 1]), bits=3, integer_ports=True),
    ][number % 4]()
    encoding = network.words(["binary", "onehot"][number // 4 % 2] if network.is_of_floats else None)
    files = certificate_of(network, encoding.name)
    assert refusal_of(network, files) is None
    return network, files, encoding


def are_alike(network, text, encoding):
    """By the product's reader, and by running the flat program round by round."""
    program = read(text.decode())
    if not network.is_of_floats:
        return bnlkit.equiv(network, program.expansion).verdict == "proved"
    if not len(network.stream):
        return behaves_alike(network, program.expansion, encoding)
    return in_step(network, program.expansion, encoding, most_states=5_000) is True


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_whenever_the_models_differ_the_checker_refuses(fault):
    seen = Counter()
    for seed in range(CASES):
        rng = random.Random(seed)
        method = "proofs" if fault in (proof_fault, dropped_lemma) else rng.choice(list(METHODS))
        with pytest.MonkeyPatch.context() as patch:
            for name, value in METHODS[method].items():
                patch.setattr(lemmas, name, value)
            sound, files, encoding = subject(rng.randrange(SUBJECTS), method)
            while (case := fault(sound, files, rng))[0] is sound and case[1] == files:
                pass
            network, corrupted = case
            refusal = refusal_of(network, corrupted)
        if refusal is None and (network is not sound or corrupted[PROGRAM] != files[PROGRAM]):
            assert are_alike(network, corrupted[PROGRAM], encoding), seed
        seen["accepted" if refusal is None else refusal.step.split()[0]] += 1
    print(fault.__name__, dict(seen))
    assert seen["accepted"] < 0.75 * CASES


@pytest.mark.parametrize("number", range(4))
def test_the_referee_tells_a_wrong_program_from_a_right_one(number):
    network, files, encoding = subject(number, "exact")
    assert are_alike(network, files[PROGRAM], encoding)
    assert not are_alike(network, files[PROGRAM].replace(b"y.1 :- ", b"y.1 :- true ^ "), encoding)
