"""An ONNX graph as plain data: the steps that its outputs need, in an order that works."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import Any

from ... import limits
from ...errors import InputError, located, quote
from ...execution.kernels import Array
from ...networks.quantisation import Quantiser
from ...networks.sums import SumKind
from ...networks.tensors import Classes
from .schema import Message
from .tensors import FLOAT_TYPES, STORED_TYPES, decode, is_known

OUR_DOMAIN = "bnlkit"
# Metadata: the number format, where it is no ONNX element type, and the claims of a network made from a program.
FORMAT_KEY, BITS_KEY, ENCODING_KEY = "bnlkit.format", "bnlkit.bits", "bnlkit.encoding"
NEWEST_OPSET, NEWEST_IR = 29, 14  # a later version may give an operator or a field another meaning
NOT_FLOATS = "it is not a tensor of floats; export the model with floating-point inputs"
SECOND_MEANING = (
    "the file gives this operator a second meaning, as a function; export the model with its functions inlined"
)
LOOKUPS = ("Gather", "ai.onnx.ml.ArrayFeatureExtractor")
MEASURING = ("Shape", "Size")  # they read their operand's shape, and none of its values
_STRING = 8
_STANDARD_DOMAIN = ("", "ai.onnx")
_ATTRIBUTE_FIELDS = {1: "f", 2: "i", 3: "s", 4: "t", 6: "floats", 7: "ints", 8: "strings"}


@dataclass(frozen=True)
class Step:
    """An ONNX node; "node" alone means a node of our networks."""

    place: str
    operator: str  # with its domain, unless that is the standard one
    inputs: tuple[str, ...]  # "" for an optional one that is left out
    outputs: tuple[str, ...]
    attributes: Mapping[str, Any]
    in_kernel: bool = False  # it is one of the steps that a QOperator stands for
    origin: str = ""  # the operator of another domain that it is a part of, and which no optimiser takes apart
    sum_kind: SumKind | None = None  # where a runtime sums otherwise than this operator, in this graph, would


@dataclass(frozen=True)
class Input:
    name: str
    element_type: int
    shape: tuple[int | str, ...]  # a name where the size is open


@dataclass(frozen=True)
class Graph:
    opset: int
    inputs: tuple[Input, ...]
    outputs: tuple[str, ...]
    constants: Mapping[str, Array]
    steps: tuple[Step, ...]
    functions: Mapping[str, Message]
    metadata: Mapping[str, str]
    defaults: frozenset[str]  # the constants that are inputs too, so that a caller may give other values
    idle_reads: frozenset[str] = frozenset()  # the operands of steps that no output needs
    texts: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # lists of strings in which labels are looked up
    ranks: Mapping[str, int] = field(default_factory=dict)  # of some tensors, as the file claims; only a hint
    versions: Mapping[str, int] = field(default_factory=dict)  # of the operator sets, by domain
    caveats: tuple[tuple[str, str], ...] = ()  # topic and text, wherever rewriting has left something of the file out
    classes: Mapping[str, Classes] = field(default_factory=dict)  # by tensor
    kernels: tuple[str, ...] = ()  # see `kernels_of`
    softmax_quantisers: tuple[Quantiser | None, ...] = ()  # as in `SoftmaxGroup`; their steps are left off

    @cached_property
    def maker(self) -> dict[str, Step]:
        """The step that gives each tensor."""
        return {name: step for step in self.steps for name in step.outputs if name}

    @cached_property
    def readers(self) -> dict[str, list[Step]]:
        """The steps that read each tensor, once for each operand that it is."""
        readers = defaultdict(list)
        for step in self.steps:
            for name in filter(None, step.inputs):
                readers[name].append(step)
        return readers

    @cached_property
    def computed(self) -> set[str]:
        """The inputs, and the tensors that depend on their values and not just on their shapes."""
        names = {port.name for port in self.inputs}
        for step in self.steps:
            if step.operator not in MEASURING and not names.isdisjoint(step.inputs):
                names.update(filter(None, step.outputs))
        return names


def graph_of(model: Message, folder: Path | None) -> Graph:
    graph, opset = model.graph, _opset(model)
    stored = {tensor.name for tensor in graph.initializer}
    inputs = [value for value in graph.input if value.name not in stored]  # old files list their weights as inputs
    outputs = tuple(value.name for value in graph.output)
    if graph.sparse_initializer:
        raise InputError("sparse initializers are not supported; export the model with dense weights")
    if not inputs or not outputs:
        raise InputError(f"the graph has no {'outputs' if inputs else 'inputs'}; export the whole model")
    given = [value.name for value in (*inputs, *graph.initializer)]
    listed = [step_of(node, index, folder) for index, node in enumerate(graph.node)]
    steps = _needed(listed, given, outputs)
    needed = {step.outputs for step in steps}
    used = {*outputs, *(name for step in steps for name in step.inputs)}
    constants, texts, elements = {}, {}, 0
    for tensor in graph.initializer:
        if tensor.name in used and tensor.name not in outputs and _lists_labels(tensor, steps):
            texts[tensor.name] = tuple(map(_text, tensor.string_data))
        elif tensor.name in used:
            with located(_place_of(tensor, steps)):
                constants[tensor.name] = decode(tensor, folder)
                if (elements := elements + constants[tensor.name].size) > limits.ONNX_ELEMENTS:
                    raise InputError(f"the weights pass the limit of {limits.ONNX_ELEMENTS:,}; use a smaller model")
    return Graph(
        opset=opset,
        inputs=tuple(map(_input, inputs)),
        outputs=outputs,
        constants=constants,
        steps=steps,
        functions=_functions(model, steps),
        metadata={entry.key: entry.value for entry in model.metadata_props},
        defaults=frozenset(
            {*constants, *texts} & {value.name for value in graph.input} if model.ir_version > 3 else ()
        ),
        idle_reads=frozenset(name for step in listed if step.outputs not in needed for name in step.inputs),
        texts=texts,
        ranks={value.name: len(value.type.tensor_type.shape.dim) for value in (*graph.value_info, *inputs)},
        versions={entry.domain: entry.version for entry in model.opset_import},
    )


def with_steps(graph: Graph, steps: list[Step]) -> Graph:
    """The graph with other steps, of which those are dropped that no output needs."""
    given = [*(port.name for port in graph.inputs), *graph.constants, *graph.texts]
    return replace(graph, steps=_needed(steps, given, graph.outputs))


def _lists_labels(tensor: Message, steps: tuple[Step, ...]) -> bool:
    if tensor.data_type != _STRING or list(tensor.dims) != [len(tensor.string_data)]:
        return False
    uses = ((step.operator, k) for step in steps for k, name in enumerate(step.inputs) if name == tensor.name)
    return all(operator in LOOKUPS and not position for operator, position in uses)


def _text(stored: bytes) -> str:
    """Bytes that are no UTF-8 stay distinct, as two labels must."""
    return stored.decode(errors="surrogateescape")


def _place_of(tensor: Message, steps: tuple[Step, ...]) -> str:
    """A type that we do not know is the business of the step that reads it."""
    readers = (f"{step.place}: " for step in steps if tensor.name in step.inputs)
    return f"{'' if is_known(tensor.data_type) else next(readers, '')}tensor {quote(tensor.name)}"


def _opset(model: Message) -> int:
    versions = {entry.version for entry in model.opset_import if entry.domain in _STANDARD_DOMAIN}
    if not versions and (model.ir_version < 3 or all(n.domain not in _STANDARD_DOMAIN for n in model.graph.node)):
        versions = {1}
    if len(versions) != 1 or min(versions) < 1:
        raise InputError("the file is truncated, or does not name one standard operator set; export it again")
    opset: int = versions.pop()
    for what, version, newest in (("operator set", opset, NEWEST_OPSET), ("IR version", model.ir_version, NEWEST_IR)):
        if version > newest:
            raise InputError(f"its {what} is {version}, but bnlkit knows only those up to {newest}; export it with one")
    return opset


def _functions(model: Message, steps: tuple[Step, ...]) -> dict[str, Message]:
    functions: dict[str, Message] = {}
    for function in model.functions:
        name = _full_name(function.domain, function.name, function.overload)
        step = next((step for step in steps if step.operator == name), None)
        if step and (name in functions or function.domain in _STANDARD_DOMAIN):
            raise InputError(f"{step.place}: {SECOND_MEANING}")
        functions[name] = function
    return functions


def _full_name(domain: str, name: str, overload: str) -> str:
    """A name that no other operator has. A standard one has no dot in it, and goes without its domain."""
    plain = domain in _STANDARD_DOMAIN and "." not in str(name)
    return (str(name) if plain else f"{domain}.{name}") + (f":{overload}" if overload else "")


def _input(value: Message) -> Input:
    tensor = value.type.tensor_type
    with located(f"input {quote(value.name)}"):
        if tensor.elem_type not in FLOAT_TYPES and tensor.elem_type not in STORED_TYPES:
            raise InputError(NOT_FLOATS)
        if not tensor.HasField("shape") or len(tensor.shape.dim) > limits.TENSOR_RANK:
            raise InputError("it has no usable shape; export the model with a fixed input shape")
    shape = tuple(dim.dim_value if dim.dim_value > 0 else str(dim.dim_param) for dim in tensor.shape.dim)
    return Input(value.name, tensor.elem_type, shape)


def step_of(node: Message, index: int, folder: Path | None) -> Step:
    operator = _full_name(node.domain, node.op_type, node.overload)
    name = quote(node.name) if node.name else f"{index}{f', output {quote(node.output[0])}' if node.output else ''}"
    place = f"node {name} ({quote(operator)[1:-1]})"
    with located(place):
        attributes = {attribute.name: _attribute(attribute, folder) for attribute in node.attribute}
        if len(attributes) < len(node.attribute):
            raise InputError("an attribute is given twice; export the model again")
    return Step(place, operator, tuple(node.input), tuple(node.output), attributes)


def _attribute(attribute: Message, folder: Path | None) -> Any:
    """The attribute's value, or None for a kind that no supported operator has."""
    present = (each.name for each, _ in attribute.ListFields() if each.name in _ATTRIBUTE_FIELDS.values())
    holder = _ATTRIBUTE_FIELDS.get(attribute.type) if attribute.type else next(present, None)
    if holder is None or attribute.ref_attr_name:
        return None
    value = getattr(attribute, holder)
    if holder == "t":
        if value.external_data:
            raise InputError("an attribute is stored as external data; save the model with its attributes inside")
        return decode(value, folder)
    if holder == "s":
        return value.decode(errors="replace")
    if holder == "strings":
        return list(map(_text, value))
    return list(value) if holder in ("floats", "ints") else value


def _needed(steps: list[Step], given: list[str], outputs: tuple[str, ...]) -> tuple[Step, ...]:
    defined = Counter([*given, *(name for step in steps for name in step.outputs if name)])
    for name in (name for name, times in defined.items() if times > 1):
        raise InputError(f"tensor {quote(name)} is defined twice; export the model again")
    maker = {name: index for index, step in enumerate(steps) for name in step.outputs if name}
    reads: dict[int, list[int]] = {}
    wanted = [("the graph's output", name) for name in outputs]
    while wanted:
        place, name = wanted.pop()
        if name not in defined:
            raise InputError(f"{place}: tensor {quote(name)} is defined nowhere; export the model again")
        if name in maker and maker[name] not in reads:
            step = steps[maker[name]]
            reads[maker[name]] = [maker[name] for name in step.inputs if name in maker]
            wanted += [(step.place, name) for name in step.inputs if name]
    if all(earlier < index for index in reads for earlier in reads[index]):
        return tuple(steps[index] for index in sorted(reads))  # the file's order is the order of the layers
    try:
        return tuple(steps[index] for index in TopologicalSorter(dict(sorted(reads.items()))).static_order())
    except CycleError as cycle:
        raise InputError(f"{steps[cycle.args[1][0]].place}: it depends on itself; export the model again") from None
