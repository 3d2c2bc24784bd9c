"""Certificates in memory, and ways to corrupt each of their parts."""

import json
import re
from dataclasses import replace

from bnlkit.model.execution.budget import UNLIMITED
from bnlkit.model.io.blocks.writer import write_blocks
from bnlkit.translate.network_to_bnl.by_blocks import network_to_blocks
from bnlkit.verify.certificates.folder import in_memory
from bnlkit.verify.certificates.making import files_of
from bnlkit.verify.certificates.plain_graph import plain_graph
from bnlkit.verify.checker.certificate import check
from bnlkit.verify.checker.refusal import Refusal
from bnlkit.verify.workers import using_cores

PROGRAM, MAP, INDEX = "program.bnl", "map.txt", "certificate.json"
_NAME = r"[A-Za-z_][\w.]*"


def certificate_of(network, encoding="binary", is_ours=True):
    program = network_to_blocks(network, encoding).model
    with using_cores(lambda: 1):
        return files_of(network, program, b"".join(write_blocks(program)), program.ports.encoding, UNLIMITED, is_ours)


def refusal_of(network, files):
    """None if the checker accepts."""
    try:
        check(json.loads(json.dumps(plain_graph(network))), in_memory(files))
    except Refusal as refusal:
        return refusal
    return None


def edited(files, name, pattern, replacement, rng=None):
    """One match is replaced: the first, or a random one. `replacement` is a text, or a function of the match."""
    text = files[name].decode()
    if not (matches := list(re.finditer(pattern, text, re.MULTILINE))):
        return files
    match = rng.choice(matches) if rng else matches[0]
    new = replacement(match) if callable(replacement) else match.expand(replacement)
    return files | {name: (text[: match.start()] + new + text[match.end() :]).encode()}


def _words(files):
    return re.findall(rf"(?m)^({_NAME}) =", files[PROGRAM].decode())


def _nudged(rng):
    return lambda match: str(max(0, int(match[0]) + rng.choice([-2, -1, 1, 2])))


def network_fault(network, files, rng):
    field = rng.choice(["weights", "weights", "biases", "initial", "thresholds", "activation_of", "rounds"])
    if field == "rounds" and not network.feedforward:
        return replace(network, rounds=network.rounds.delayed(rng.randint(1, 2), 1)), files
    if field == "thresholds" and network.thresholds:
        return replace(network, thresholds=dict.fromkeys(network.thresholds, rng.randint(-2, 2))), files
    field = field if field in ("biases", "initial", "activation_of") else "weights"
    values = getattr(network, field).copy()
    at, top = rng.randrange(len(values)), network.stored_format.top
    if field == "activation_of":
        values[at] = rng.randrange(len(network.activations))
    else:
        step = rng.choice([-1, 1]) * max(1, top // 200)
        values[at] += step if abs(values[at] + step) <= top else -step
    return replace(network, **{field: values}), files


def rule_fault(network, files, rng):
    atoms = [*re.findall(rf"(?m)^({_NAME}) :-", files[PROGRAM].decode())[:40], "a.0", "b.1", "true", "false"]
    pattern, replacement = rng.choice(
        [
            (r" [&|^] ", f" {rng.choice('&|^')} "),
            (r":- ", ":- !"),
            (r"!", ""),
            (r"\(([^()\n]*[&|^][^()\n]*)\)", r"\1"),
            (rf"(?<=[&|^] ){_NAME}", rng.choice(atoms)),
            (r"^.* :- .*\n", rng.choice(["", r"\g<0>\g<0>", r"#\g<0>"])),
        ]
    )
    return network, edited(files, PROGRAM, pattern, replacement, rng)


def instance_fault(network, files, rng):
    word, blocks = rng.choice(_words(files)), re.findall(rf"(?m)^\.block ({_NAME})", files[PROGRAM].decode())
    pattern, replacement = rng.choice(
        [
            (rf"^(.* = {_NAME}\((?:.*, )?){_NAME}", rf"\g<1>{word}"),
            (rf"^(.* = {_NAME}\(){_NAME}", rf"\g<1>{word}"),
            (rf"(?<== ){_NAME}(?=\()", rng.choice(blocks)),
            (rf"\(({_NAME}), ({_NAME})", r"(\2, \1"),
            (rf"(?<== )([01]{{{rng.randrange(3)}}})([01])", lambda match: match[1] + "10"[int(match[2])]),
            (rf"(?<=then ){_NAME}|(?<=\.print ){_NAME}|(?<=\.attention ){_NAME}", word),
            (r"^(.* = .*\n)(.* = .*\n)", r"\2\1"),
            (r"= (input|stream) \d+", rng.choice(["= 0000", "= input 4", "= stream 4"])),
        ]
    )
    return network, edited(files, PROGRAM, pattern, replacement, rng)


def timing_fault(network, files, rng):
    """Mostly, the program and the argument are changed together, as a prover that erred would have them."""
    index = json.loads(files[INDEX])
    timing, text = index["timing"], files[PROGRAM].decode()
    if not timing:
        lines = [".period 9\n", ".period 2\n.rounds 0 every 2\n", ".feedforward\n.rounds 1\n", ""]
        return network, edited(files, PROGRAM, r"^\.feedforward\n", rng.choice(lines))
    if rng.random() < 0.3:
        name, pattern = rng.choice([(INDEX, r"(?<= )\d+(?=,?$)"), (PROGRAM, r"(?<=[yds] )\d+")])
        return network, edited(files, name, pattern, _nudged(rng), rng)
    period = max(2, rng.choice([timing["period"] - 1, timing["period"] // 2, timing["period"] // 5, 2, 3]))
    printing = period - 1 if network.thresholds else rng.choice([0, 1, period - 1])
    text = re.sub(r"(?m)^\.period .*", f".period {period}", text)
    text = re.sub(r"(?m)^\.reads .*", f".reads 0 every {period}", text)
    text = re.sub(r"(?m)^\.rounds .*", f".rounds {network.rounds.delayed(period, printing)}", text)
    timing |= {"period": period, "printing": printing}
    if rng.random() < 0.5:
        timing["final"] = {name: min(height, period - 2) for name, height in timing["final"].items()}
    return network, files | {PROGRAM: text.encode(), INDEX: json.dumps(index).encode()}


def map_fault(network, files, rng):
    """Half the time it hides a wrong instance."""
    files = instance_fault(network, files, rng)[1] if rng.random() < 0.5 else files
    pattern, replacement = rng.choice(
        [
            (r"(?<= )\d+$", _nudged(rng)),
            (r"(?<= )\d+$", "-"),
            (r"^.*\n", rng.choice(["", r"\g<0>\g<0>"])),
            (r"^(.*\n)(.*\n)", r"\2\1"),
            (r"^(\S+) (\S+)\n(\S+) (\S+)$", r"\1 \4\n\3 \2"),
        ]
    )
    return network, edited(files, MAP, pattern, replacement, rng)


def proof_fault(network, files, rng):
    """Half the time it is meant to pass for the proof of a wrong rule."""
    files = rule_fault(network, files, rng)[1] if rng.random() < 0.5 else files
    proof = rng.choice(_proofs(files))
    pattern, replacement = rng.choice(
        [
            (r"-?[1-9]\d*", lambda match: str(-int(match[0]))),
            (r"-?[1-9]\d* ", ""),
            (r"^[^d].*\n", rng.choice(["", r"d \g<0>", "0\n"])),
            (r"^", f"{rng.choice([-1, 1]) * rng.randint(1, 60)} 0\n"),
            (r"^[\s\S]{40}", "0\n"),
        ]
    )
    return network, edited(files, proof, pattern, replacement, rng)


def dropped_lemma(network, files, rng):
    files, proof = rule_fault(network, files, rng)[1] if rng.random() < 0.5 else files, rng.choice(_proofs(files))
    instead = rng.choice([None, b"", b"0\n", files[rng.choice(_proofs(files))]])
    return network, {name: content for name, content in (files | {proof: instead}).items() if content is not None}


def byte_fault(network, files, rng):
    """Wherever the two parsers might part ways."""
    name = rng.choice([PROGRAM, PROGRAM, *sorted(files)])
    content, ends = files[name], [match.start() for match in re.finditer(rb"\n", files[name])]
    at = rng.choice([rng.randrange(len(content)), rng.choice(ends), rng.choice(ends) + 1])
    junk = [b"#", b" ", b"\t", b"\r", b"\n", b",", b"0", b".", b"\x0c", b"\xa0", b"\xe2\x80\xa8", b"", b"\0"]
    junk += [b"#\r.print " + rng.choice(_words(files)).encode(), b"\n.rounds 1", b"\n.by-name", b"\n.stream x"]
    rest = rng.choice([content[at:], content[at:], content[at + 1 :], b""])
    return network, files | {name: content[:at] + rng.choice(junk) + rest}


def _proofs(files):
    return sorted(name for name in files if name.endswith(".drat"))


FAULTS = (network_fault, rule_fault, instance_fault, timing_fault, map_fault, proof_fault, dropped_lemma, byte_fault)
