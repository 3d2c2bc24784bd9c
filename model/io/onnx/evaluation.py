"""Running a graph on tensors of nodes, with the rule for each operator that meets an open axis."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...errors import InputError, located, quote
from .axes import computing, measuring, moving, recurring
from .axes.sizes import Size
from .axes.traced import Rule, Traced, Use, open_first, opened
from .estimates import Estimates
from .layers import Wires
from .operators import apply, key_of, require_operands
from .operators.call import Call, Reading
from .operators.labels import follow_labels
from .operators.quantisers import follow_integers
from .operators.recurrence import RECURRENT
from .sum_kinds import kinds_of_steps

RULES = {**computing.RULES, **measuring.RULES, **moving.RULES, **recurring.RULES}
_NO_RULE = Rule(lambda use: [], (), ())  # it admits no operand that would need it


def evaluate(reading: Reading, inputs: Mapping[str, Traced]) -> list[Traced]:
    """The graph's outputs, which are all tensors of nodes."""
    graph = reading.graph
    tensors = reading.tensors
    tensors.update({name: Traced.closed(array) for name, array in graph.constants.items()} | dict(inputs))
    used = {*graph.outputs, *(name for step in graph.steps for name in step.inputs if name)}
    estimates = Estimates()
    for number, step in enumerate(graph.steps):
        reading.layers.step, reading.layers.estimated = number, not estimates.names.isdisjoint(step.inputs)
        operands = [tensors[name] if name else None for name in step.inputs]
        with located(step.place), np.errstate(all="ignore"):
            call = Call(reading, step, [operand.tensor if operand else None for operand in operands])
            results = _checked(Use(call, operands))
            for name in used.intersection(step.outputs[len(results) :]):
                raise InputError(f"its output {quote(name)} is not supported; export the model for inference")
            estimates.follow(call, results[0].tensor)
        tensors.update((name, result) for name, result in zip(step.outputs, results, strict=False) if name)
        reading.passed.add(number)
    reading.layers.estimated = False
    reading.kinds.extend(kinds_of_steps(graph, tensors))
    for name in graph.outputs:
        if not isinstance(tensors[name].tensor, Wires) or not tensors[name].array.size:
            raise InputError(f"output {quote(name)} does not depend on the input; export the model without it")
        with located(f"output {quote(name)}"):
            for factors in (factors for factors in tensors[name].layout if not open_first(factors)):
                raise opened(factors)[-1].refusal("interleaves the places along")
    return [tensors[name] for name in graph.outputs]


def _checked(use: Use) -> list[Traced]:
    try:
        require_operands(use.call)
        if use.reading.stored:
            follow_integers(use.call)
        follow_labels(use.call)
        results = _results(use)
    except (ValueError, IndexError, TypeError, ArithmeticError) as error:  # NumPy checks the shapes for us
        raise InputError(
            f"its operands and attributes do not fit ({str(error)[:200]}); export the model again"
        ) from None
    for name in sorted(map(str, use.call.unread)):
        raise InputError(f"the attribute {quote(name)} is not supported; export the model without it")
    if any(use[position].last for position in use.positions):
        results = [replace(result, last=isinstance(result.tensor, Wires)) for result in results]
    for result in results:
        for axis in result.open_axes:
            if result.open_axes.count(axis) > 1:
                raise axis.refusal("pairs every place with every other along")
            if result.last and axis.role == "time":
                raise axis.refusal("spreads the last step along")
    return results


def _results(use: Use) -> list[Traced]:
    rule = RULES.get(key_of(use.call.step), _NO_RULE)
    needed = use.call.step.operator in RECURRENT  # it must also be seen to run along time
    for position in use.positions:
        operand = use[position]
        if operand.open_axes and position not in rule.open_operands:
            raise max(operand.open_axes).refusal(f"has an operand {position + 1} that lies along")
        if operand.size_type is not None and position not in rule.size_operands:
            raise next(value for value in operand.array.flat if isinstance(value, Size)).refusal()
        needed |= bool(operand.open_axes) or operand.size_type is not None
    return rule.apply(use) if needed else list(map(Traced.closed, apply(use.call)))
