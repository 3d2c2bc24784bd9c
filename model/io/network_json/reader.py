"""From a `.json` file to a network."""

from dataclasses import replace
from itertools import pairwise
from typing import Any

from ... import limits
from ...errors import InputError, listed, located, quote, suggestion
from ...execution.budget import notice
from ...networks import Network, Node, SumKind
from ...numbers.activations import activation_named, built_in
from ...numbers.encodings import Encoding
from ...numbers.floats import FloatFormat, parse_format
from ...numbers.polynomials import Activation, Piece, piecewise
from ...numbers.rounder import Rounder
from ...rounds import EVERY_ROUND, Rounds
from .. import Source
from ..json_fields import Fields, exact_number, parse_json, whole_number
from .kinds import kind_named

VERSION = 2  # the newest; a network that needs nothing of it is written as version 1

_TOP = ("bnlkit", "version", "format", "activations", "nodes", "rounds", "feedforward", "reads", "bits", "encoding")
_NODE = ("name", "input", "stream", "initial", "activation", "bias", "from", "output", "threshold")
_NODE_SINCE_2 = ("instant", "kind")


def read(data: bytes, source: Source) -> Network:
    document = parse_json(data)
    if not isinstance(document, dict) or document.get("bnlkit") != "network":
        raise InputError('this is not a network file; it must be an object with "bnlkit": "network"')
    with located('"version"'):
        if (version := whole_number(document.get("version", 1))) not in (1, VERSION):
            raise InputError(f"the file has version {quote(version)}, and this bnlkit reads 1 and 2; upgrade bnlkit")
    top = Fields(document, _TOP)
    rounder = Rounder(source.format or parse_format(top.required("format", str)))
    activations = {}
    for name, pieces in top.optional("activations", dict, {}).items():
        with located(f"activation {quote(name)}"):
            activations[name] = _activation(name, pieces, rounder)
    nodes = _nodes(top.required("nodes", list), activations, rounder, version)
    network = Network.of(rounder.format, nodes, _rounds(top, "rounds"), top.optional("feedforward", bool, False))
    _check_outputs(network, "rounds" in document)
    _check_instant_nodes(network)
    network = replace(network, reads=_rounds(top, "reads"), bits=_bits(top, rounder.format), encoding=_encoding(top))
    if not network.reads.every:
        raise InputError('write "reads" as {"first": 0, "every": 31}')
    if not source.recast:
        rounder.report(source.name)
    _state_departures(network, rounder, source)
    return replace(network, overflowed=rounder.overflowed)


def _state_departures(network: Network, rounder: Rounder[FloatFormat], source: Source) -> None:
    """Where the network is not what the file says. Rounding to the nearest value is what a format means."""
    if count := rounder.saturated:
        numbers = "1 number of the file is" if count == 1 else f"{count:,} numbers of the file are"
        source.caveat("saturated", f"{numbers} too large for {network.format}, and cut to its largest magnitude")
    for activation in network.activations:
        if activation.error:
            from ...numbers.smooth import describe_error, is_correctly_rounded

            if not is_correctly_rounded(activation.floats):
                source.caveat(activation.name, describe_error(activation))
            else:  # a table of correctly rounded values
                notice(f"{source.name}: {describe_error(activation)}")
    if not network.bits and (idle := _overridden_nodes(network)):  # a translation gives every node a rule
        text = f'the given values of {listed(idle)} are used as they are, whatever "bias", "activation" and "from" say'
        source.caveat("given nodes", text)


def _overridden_nodes(network: Network) -> list[str]:
    """Nodes that are given a way to compute their values, and are never computed."""
    given = (network.inputs if network.feedforward else network.stream).tolist()
    identity = built_in("identity", network.format)
    ruled = (v for v in given if network.biases[v] or network.edges(v) or network.activation(v) != identity)
    return [network.names[v] for v in ruled]


def _activation(name: str, entries: Any, rounder: Rounder[FloatFormat]) -> Activation:
    if not isinstance(entries, list) or not entries:
        raise InputError(
            'give a list of pieces, such as [{"upto": "0", "coefficients": ["0"]}, {"coefficients": ["1"]}]'
        )
    pieces = []
    for number, entry in enumerate(entries, 1):
        with located(f"piece {number}"):
            fields = Fields(entry, ("upto", "coefficients"))
            coefficients = tuple(map(exact_number, fields.required("coefficients", list)))
            if not 1 <= len(coefficients) <= limits.POLYNOMIAL_ORDER + 1:
                raise InputError(f"give from 1 to {limits.POLYNOMIAL_ORDER + 1} coefficients, the constant term first")
            if ("upto" in entry) == (number == len(entries)):
                raise InputError('every piece but the last needs "upto", and the last has none')
            pieces.append(Piece(exact_number(entry["upto"]) if "upto" in entry else None, coefficients))
    bounds = [piece.upto for piece in pieces if piece.upto is not None]
    if any(low >= high for low, high in pairwise(bounds)):
        raise InputError('the values of "upto" must increase; reorder the pieces')
    for value in (*bounds, *(c for piece in pieces for c in piece.coefficients)):
        rounder(value)
    return piecewise(name, rounder.format, pieces)


def _nodes(
    entries: list[Any], activations: dict[str, Activation], rounder: Rounder[FloatFormat], version: int
) -> list[Node]:
    if len(entries) > limits.NODES:
        raise InputError(f"the network has more than the limit of {limits.NODES:,} nodes")
    index: dict[str, int] = {}
    for number, entry in enumerate(entries):
        name = entry.get("name") if isinstance(entry, dict) else None
        if not isinstance(name, str) or not name or not name.isprintable():
            raise InputError(f'node {number + 1}: a node is an object with a "name" of printable characters')
        if index.setdefault(name, number) != number:
            raise InputError(f"nodes {index[name] + 1} and {number + 1} are both named {quote(name)}; rename one")
    nodes = []
    for name, entry in zip(index, entries, strict=True):
        with located(f"node {quote(name)}"):
            for key in (key for key in _NODE_SINCE_2 if version == 1 and key in entry):
                raise InputError(f'"{key}" is no key of version 1; write "version": 2 at the top of the file')
            nodes.append(_node(Fields(entry, _NODE + _NODE_SINCE_2 * (version > 1)), index, activations, rounder))
    return nodes


def _node(
    fields: Fields, index: dict[str, int], activations: dict[str, Activation], rounder: Rounder[FloatFormat]
) -> Node:
    def number(key: str) -> int | None:
        with located(f'"{key}"'):
            return rounder(exact_number(fields.entries[key])) if key in fields.entries else None

    weights = {}
    for source, weight in fields.optional("from", dict, {}).items():
        if source not in index:
            raise InputError(f'"from" names {quote(source)}, which is no node{suggestion(source, list(index)[:5000])}')
        with located(f"the weight from {quote(source)}"):
            weights[index[source]] = rounder(exact_number(weight))
    activation, kind = fields.optional("activation", str, "identity"), SumKind.DENSE
    if "kind" in fields.entries:
        written = list(map(exact_number, fields.optional("from", dict, {}).values()))
        has_bias = bool(exact_number(fields.entries.get("bias", 0)))
        kind = kind_named(
            fields.required("kind", str), written, list(map(rounder.format.value, weights.values())), has_bias
        )
    return Node(
        name=fields.required("name", str),
        activation=activation_named(activation, activations, rounder.format),
        weights=weights,
        bias=number("bias") or 0,
        initial=number("initial") or 0,
        input=fields.optional("input", bool, False),
        stream=fields.optional("stream", bool, False),
        output=fields.optional("output", bool, False),
        threshold=number("threshold"),
        instant=fields.optional("instant", bool, False),
        kind=kind,
    )


def _rounds(top: Fields, key: str) -> Rounds:
    if key not in top.entries:
        return EVERY_ROUND
    with located(f'"{key}"'):
        if isinstance(top.entries[key], list):
            return Rounds.of(map(whole_number, top.entries[key]))
        fields = Fields(top.entries[key], ("first", "every"))
        return Rounds.periodic(
            whole_number(fields.entries.get("first", 0)), whole_number(fields.entries.get("every", 1))
        )


def _check_outputs(network: Network, has_rounds: bool) -> None:
    if not len(network.outputs):
        raise InputError('no node is an output, so there is nothing to print; add "output": true to one')
    if network.thresholds and has_rounds:
        raise InputError('both a "threshold" and "rounds" give the output rounds; keep one')
    if network.feedforward:
        rounds = network.output_rounds
        if network.thresholds or len(network.stream) or (has_rounds and network.rounds != rounds):
            raise InputError(
                f'a feedforward network prints once, in round {rounds}; remove "threshold", "stream" and "rounds"'
            )


def _check_instant_nodes(network: Network) -> None:
    if network.feedforward and len(network.instant):
        name = network.names[network.instant[0]]
        raise InputError(f'node {quote(name)}: no edge of a feedforward network takes a round; remove "instant"')
    _ = network.instant_order  # which refuses those that would hold a value


def _bits(top: Fields, fmt: FloatFormat) -> tuple[int, int] | None:
    if "bits" not in top.entries:
        return None
    with located('"bits"'):
        ordinals = [fmt.ordinal(exact_number(value)) for value in top.required("bits", list)]
        if len(ordinals) != 2 or ordinals[0] == ordinals[1]:
            raise InputError(f"give the two different values of {fmt} that stand for 0 and 1")
    return ordinals[0], ordinals[1]


def _encoding(top: Fields) -> Encoding | None:
    if "encoding" not in top.entries:
        return None
    text = top.required("encoding", str)
    with located('"encoding"'):
        return Encoding.parse(text)
