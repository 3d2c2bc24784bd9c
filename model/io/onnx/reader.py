"""From the bytes of an ONNX file to a network."""

from dataclasses import replace
from functools import partial

from ...errors import InputError, located
from ...execution.budget import notice
from ...networks import Network
from ...numbers.encodings import Encoding
from ...numbers.floats import NAMED, FloatFormat
from ...numbers.smooth import describe_error, is_correctly_rounded
from ...numbers.values import parse_value
from .. import Source
from .batches import read_feedforward
from .fixed_point import note_rows_that_hls4ml_misreads, note_what_hls4ml_misreads
from .graph import BITS_KEY, ENCODING_KEY, Graph, graph_of
from .layers import Layers
from .near_misses import note_near_misses
from .operators.activations import STANDARD
from .operators.call import Reading
from .operators.recurrence import RECURRENT
from .ports import Read
from .precision import account_for_types, own_format, require_float32
from .quantised.annotations import with_annotation_caveat
from .quantised.expansion import expanded, is_quantised
from .quantised.types import integer_inputs, require_types
from .refusals import check_operators
from .rewriting import rewritten
from .schema import parse_model
from .softmax_quantisers import without_softmax_quantisers
from .streams import read_recurrent
from .tensors import element_type
from .weights import TensorRounder


def read(data: bytes, source: Source) -> Network:
    graph = graph_of(model := parse_model(data), source.folder)
    graph = with_annotation_caveat(expanded(graph), model)
    graph = rewritten(without_softmax_quantisers(graph), source.format)
    check_operators(graph)
    if source.recast:
        note_what_hls4ml_misreads(graph, source)
    require_types(graph, source.format)
    network, reading = _evaluated(graph, NAMED["fp32"] if is_quantised(graph) else source.format or own_format(graph))
    if source.recast:
        note_rows_that_hls4ml_misreads(reading, source)
    network = _accounted_for(network, reading, source)
    return _with_claims(_described(network, reading), graph)


def _evaluated(graph: Graph, fmt: FloatFormat) -> Read:
    """A graph with cells is a stream where it can be. Otherwise its steps are laid out, if their number is fixed."""

    def fresh(passed: set[int], recurrent: bool = False) -> Reading:
        stored = {port.name: element_type(port.element_type) for port in integer_inputs(graph)}
        reached[recurrent].append(passed)
        return Reading(graph, Layers(fmt), TensorRounder(fmt), recurrent, passed, stored=stored)

    reached: dict[bool, list[set[int]]] = {False: [], True: []}
    if not any(step.operator in RECURRENT for step in graph.steps):
        return read_feedforward(graph, fresh)
    try:
        return read_recurrent(graph, partial(fresh, recurrent=True))
    except InputError as error:
        as_stream = error
    try:  # this refuses a cell that runs along an open axis, so the file has just the one length
        network, reading = read_feedforward(graph, fresh)
    except InputError as error:
        whole, stream = (max(map(len, reached[recurrent]), default=0) for recurrent in (False, True))
        raise (error if whole > stream else as_stream) from None
    reading.notices.append("the model is no stream of like steps, so the network takes its whole sequence at once")
    return network, reading


def _accounted_for(network: Network, reading: Reading, source: Source) -> Network:
    """Refuse or state each way in which the network is less than its file."""
    graph = reading.graph
    if is_quantised(graph):
        require_float32(reading)
    else:
        network = replace(network, file_types=account_for_types(reading, chosen=source.format is not None))
    _account_for_activations(reading, network)
    note_near_misses(reading)
    if count := len(graph.defaults):
        reading.caveat("defaults", f"this takes the default value of {count:,} optional input{'s' * (count > 1)}")
    for text in reading.notices:
        notice(f"{source.name}: {text}")
    source.account_for(reading.rounder)
    for topic, text in dict.fromkeys([*graph.caveats, *reading.caveats]):
        source.caveat(topic, text)
    return network


def _described(network: Network, reading: Reading) -> Network:
    """With what the file says besides its nodes."""
    graph = reading.graph
    return replace(
        network,
        overflowed=reading.rounder.overflowed,
        output_tensors=tuple(replace(t, classes=graph.classes.get(t.name or "")) for t in network.output_tensors),
        softmax=tuple(group._replace(quantisers=graph.softmax_quantisers) for group in network.softmax),
        kernels=graph.kernels,
    )


def _account_for_activations(reading: Reading, network: Network) -> None:
    """A correctly rounded function is what the format means by it. A fitted one is not."""
    for activation in (each for each in network.activations if each.error is not None):
        if activation.name in STANDARD.values() and not is_correctly_rounded(activation.floats):
            reading.caveat("activations", describe_error(activation))
        elif ("activations", describe_error(activation)) not in reading.caveats:
            reading.notices.append(describe_error(activation))


def _with_claims(network: Network, graph: Graph) -> Network:
    with located(f"the metadata entry {BITS_KEY}"):
        if BITS_KEY in graph.metadata:
            zero, _, one = str(graph.metadata[BITS_KEY]).partition(" ")
            bits = network.format.ordinal(parse_value(zero)), network.format.ordinal(parse_value(one))
            network = replace(network, bits=bits if bits[0] != bits[1] else None)
    with located(f"the metadata entry {ENCODING_KEY}"):
        if ENCODING_KEY in graph.metadata:
            network = replace(network, encoding=Encoding.parse(str(graph.metadata[ENCODING_KEY])))
    return network
