"""That a program has the ports, registers and rounds of a network, and that each word is final when it counts.

A feedforward program is a circuit that prints once, as a feedforward network is. For the others the argument is an
induction over the periods of the program's clock. Suppose that in period n the registers hold the network's state n,
and the streams its values of round n. If the wiring computes the goals that are listed here, and does so in time, then
period n prints just what round n prints, and loads state n + 1.
"""

from functools import cache
from typing import NamedTuple

from .network import Data, Network, Value
from .numbers import width
from .program import Block, Program, refusal
from .refusal import Refusal

FILE = "certificate.json"
_LONGEST_PERIOD = 10**7


class Frame(NamedTuple):
    """The models are equivalent if each word of `goals` has its value, whenever the `given` words have theirs."""

    given: dict[str, int]
    goals: list[tuple[str, Value]]


def frame_of(network: Network, program: Program, encoding: str) -> Frame:
    """The program's inputs, streams and registers are paired with the network's in order, and so are the outputs."""
    graph, claim = network.graph, program.directives.get(".encoding")
    if claim is not None and (claim[0], "".join(claim[1:])) != (encoding, graph["ports"].replace(" ", "")):
        raise refusal(None, f".encoding does not say {encoding} {graph['ports']}, as the network needs", "ports")
    held = {name: word for name, word in program.held.items() if word.loads or word.start in ("input", "stream")}
    printed, attention = program.listed(".print"), program.listed(".attention")
    if (len(held), len(printed), len(attention)) != (len(graph["given"]), len(network.printed), len(network.met)):
        raise refusal(None, "the given, printed or attended words are not as many as the network's", "ports")
    # The program attends if a bit of an attention word is set, and the network if one of its thresholds is met.
    frame = Frame({}, [*zip(printed, network.printed, strict=True), *zip(attention, network.met, strict=True)])
    for (name, word), node in zip(held.items(), graph["given"], strict=True):
        value = network.values[node["word"]]
        format = network.format_of(value)
        start = node["start"] if node["start"] in ("input", "stream") else format.word(node["start"], encoding)
        alike = (word.start, word.width, word.loads is None) == (start, width(format, encoding), node["next"] is None)
        if not alike or not isinstance(value, int):
            raise refusal(word.line, f"{name} is not the input, stream or register that the network has here", "ports")
        frame.given[name] = value
        if word.loads:
            frame.goals.append((word.loads, network.values[node["next"]]))
    return frame


def check_time(network: Network, program: Program, order: list[str], claimed: Data) -> None:
    """`order` has each instance after those that it reads. `claimed` is the certificate's timing argument."""
    graph, said = network.graph, {name: " ".join(words) for name, words in program.directives.items()}
    period, printing = claimed.get("period"), claimed.get("printing")
    if graph["feedforward"]:
        wanted = {".feedforward": ""}
        _require(claimed == {}, "a feedforward network has no rounds to argue about")
    elif type(period) is int and type(printing) is int and 0 <= printing < period and 2 <= period <= _LONGEST_PERIOD:
        wanted = {".period": f"{period}"}
        if any(node["start"] == "stream" for node in graph["given"]):
            wanted[".reads"] = f"0 every {period}"
        if network.met:
            _require(printing == period - 1, "with attention, a program prints in the last round of a period")
        else:
            rounds = [str(period * round_ + printing) for round_ in graph["rounds"]]
            wanted[".rounds"] = " ".join(rounds) + (f" every {period * graph['every']}" if graph["every"] else "")
        _check_settling(program, order, period, printing, claimed.get("final"))
    else:
        raise Refusal("timing", FILE, f"expected a period of 2 to {_LONGEST_PERIOD:,} rounds, and the one that prints")
    for name in (".feedforward", ".period", ".rounds", ".reads"):
        if said.get(name) != wanted.get(name):
            needed = f"the line {name} {wanted[name]}".strip() if name in wanted else f"no line {name}"
            raise refusal(None, f"to keep time with the network, the program needs {needed}", "timing")


def _check_settling(program: Program, order: list[str], period: int, printing: int, final: object) -> None:
    """A predicate's *height* is 0 if its rule reads no predicate, and else one more than the greatest that it reads.

    Constants and registers have the height 0, and a stream's word has 1, as it is loaded in the period's first round.
    By induction on the height, a predicate has its final value from that round of each period on.
    """
    heights = {name: (int(word.start == "stream"),) * word.width for name, word in program.held.items()}
    result_heights = cache(_result_heights)
    for name in order:
        block, operands, _ = program.instances[name]
        read = tuple(height for operand in operands for height in heights[operand])
        heights[name] = result_heights(program.blocks[block], read)
    # A register loads in the last round. The attention predicate is true one round after its words.
    due = [(word.loads, period - 1) for word in program.held.values() if word.loads]
    due += [(name, period - 2) for name in program.listed(".attention")]
    due += [(name, printing) for name in program.listed(".print")]
    for name, latest in due:
        claim, height = final.get(name) if isinstance(final, dict) else None, max(heights[name])
        _require(claim == height, f"{name} is final from round {height} of a period, and that is not what is claimed")
        _require(height <= latest, f"{name} is final from round {height} of a period, but counts in round {latest}")


def _result_heights(block: Block, operands: tuple[int, ...]) -> tuple[int, ...]:
    known = dict(zip(block.operands, operands, strict=True))
    for head, body in block.rules.items():
        known[head] = 1 + max([known[token] for token in body if token in known], default=-1)
    return tuple(known[name] for name in block.result)


def _require(holds: bool, reason: str) -> None:
    if not holds:
        raise Refusal("timing", FILE, reason)
