"""Networks whose nodes each take only two values, read as programs with one predicate for each node.

The invariant gives each node a pair of values. It is proved by induction: the initial value is in the pair, and so
is the next value, in exact arithmetic, for every choice from the in-neighbours' pairs. A network made from a program
has a handful of kinds of node, so that takes a handful of evaluations.
"""

from collections import deque
from collections.abc import Sequence
from itertools import product

import numpy as np

from ...model.execution.budget import Budget
from ...model.execution.kernels import Array
from ...model.logic.boolean import INPUT, Ports
from ...model.logic.formulas import AND, FALSE, NOT, OR, TRUE, Formulas
from ...model.logic.graphs import readers
from ...model.logic.names import Names
from ...model.logic.programs import Program
from ...model.networks import Network
from ...model.networks.graph import NO_SUMS

_MOST_NEIGHBOURS = 10


def two_valued_program(network: Network, budget: Budget) -> Program | None:
    """A strongly equivalent program with the nodes' names, where `bits` stand for 0 and 1 in inputs and outputs.

    None if the invariant is not proved, or a threshold is met by the value of 0 alone.
    """
    if len(network.instant) or np.isin(network.kinds, list(NO_SUMS)).any():  # rules are found for delayed sums only
        return None
    if len(set(network.bits or ())) != 2 or np.diff(network.starts).max() > _MOST_NEIGHBOURS:
        return None
    program = _proved(network, np.tile(np.array(network.bits, np.int64), (len(network.names), 1)), budget)
    if program is None and (pairs := _search(network, budget)) is not None:
        return _proved(network, pairs, budget)
    return program


def _proved(network: Network, pairs: Array, budget: Budget) -> Program | None:
    """Row v of `pairs` holds the ordinals for which predicate v is false and true. Nothing is assumed about them."""
    attending = np.array(list(network.thresholds), np.int64)
    pairs[attending] = np.sort(pairs[attending], axis=1)  # so that meeting a threshold means being true
    pairs[_ports(network)] = network.bits
    given = np.concatenate((network.inputs, network.stream))
    unknown = (pairs != network.initial[:, None]).all(axis=1)
    unknown[given] = False
    if (unknown.any() and not network.feedforward) or (rules := _rules(network, pairs, budget)) is None:
        return None
    initial = (network.initial == pairs[:, 1]).astype(np.int8)
    initial[network.inputs] = INPUT

    met = pairs[attending] >= np.array(list(network.thresholds.values()), np.int64)[:, None]
    if network.feedforward:
        attending, met = attending[:0], met[:0]
    if (met[:, 0] & ~met[:, 1]).any():
        return None
    names, attention = Names.of(name.replace("\n", " ") for name in network.names), attending[met[:, 1]]
    if met[:, 0].any() or (len(attending) and not len(attention)):  # a threshold is always met, or none ever
        always = bool(met[:, 0].any())
        attention, initial = np.array([len(rules)]), np.append(initial, np.int8(always))
        rules = Formulas.join([rules, Formulas.of([[TRUE if always else FALSE]])])
        names += Names.of([names.fresh_prefix("attention")])
    ports = Ports(network.outputs, attention, network.rounds, network.stream, network.reads, network.encoding)
    return Program(names, ports, initial, rules, network.feedforward)


def _rules(network: Network, pairs: Array, budget: Budget) -> Formulas | None:
    """The induction step, once for each kind of node. None if a next value can leave its pair."""
    computed, degrees = np.array(network.computed, np.int64), np.diff(network.starts)
    heads, bodies = [computed[:0]], [Formulas.of([])]
    for degree in np.unique(degrees[computed]).tolist():
        nodes = computed[degrees[computed] == degree]
        edges = network.starts[nodes, None] + np.arange(degree)
        sources = network.sources[edges]
        terms = edges if network.term_order is None else network.term_order[edges]  # they and the kind fix the order
        summing = (network.kinds[nodes], terms - network.starts[nodes, None], network.weights[edges])
        features = (network.activation_of[nodes], network.biases[nodes], pairs[nodes], *summing)
        for kind in _equal_rows(np.column_stack((*features, pairs[sources, 0], pairs[sources, 1]))):
            budget.check()
            node = int(nodes[kind[0]])
            table = _next_values(network, node, pairs[sources[kind[0]]].tolist())
            if not set(table) <= set(pairs[node].tolist()):
                return None
            template = _normal_form([value == pairs[node, 1] for value in table], degree)
            code = np.tile(template, (len(kind), 1))
            code[:, template >= 0] = sources[kind][:, template[template >= 0]]
            heads.append(nodes[kind])
            bodies.append(Formulas(code.reshape(-1), np.arange(len(kind) + 1, dtype=np.int64) * len(template)))
    return Formulas.atoms(np.full(len(pairs), TRUE)).replaced(np.concatenate(heads), Formulas.join(bodies))


def _equal_rows(rows: Array) -> list[Array]:
    order = np.lexsort(rows.T)
    return np.split(order, 1 + np.flatnonzero((rows[order[1:]] != rows[order[:-1]]).any(axis=1)))


def _next_values(network: Network, node: int, choices: Sequence[Sequence[int]]) -> list[int]:
    """The node's next ordinal for each way of choosing one ordinal for each in-neighbour, the last varying fastest."""
    fmt, sources = network.format, [source for source, _ in network.edges(node)]
    states = (dict(zip(sources, map(fmt.value, chosen), strict=True)) for chosen in product(*choices))
    return [fmt.ordinal(network.next_value(node, state)) for state in states]


def _normal_form(table: Sequence[bool], variables: int) -> Array:
    """The disjunction of the true rows. Every variable occurs, so that a feedforward program keeps its layers."""
    if not variables:
        return np.array([TRUE if table[0] else FALSE], np.int32)
    rows = [list(enumerate(bits)) for bits, true in zip(product((0, 1), repeat=variables), table, strict=True) if true]
    code: list[int] = []
    for number, row in enumerate(rows or [list(product(range(variables), (0, 1)))]):
        for place, (variable, bit) in enumerate(row):
            code += [variable, *[NOT] * (1 - bit), *[AND] * (place > 0)]
        code += [OR] * (number > 0)
    return np.array(code, np.int32)


def _search(network: Network, budget: Budget) -> Array | None:
    """Pairs other than `bits`: each node's values grow from its initial one until they are closed, or too many."""
    values = [frozenset(() if network.feedforward else (ordinal,)) for ordinal in network.initial.tolist()]
    for node in _ports(network).tolist():
        values[node] = frozenset(network.bits or ())
    reading, starts = readers(network.sources, network.starts, len(values))
    waiting, computed = deque(network.computed), set(network.computed)
    known: dict[object, list[int]] = {}
    while waiting:
        budget.check()
        node = waiting.popleft()
        operands = tuple((values[source], weight) for source, weight in network.edges(node))
        kind = (int(network.activation_of[node]), int(network.biases[node]), operands)
        if kind not in known:
            known[kind] = _next_values(network, node, [list(choices) for choices, _ in operands])
        if not values[node].issuperset(known[kind]):
            values[node] = values[node].union(known[kind])
            if len(values[node]) > 2:
                return None
            waiting.extend(computed.intersection(reading[starts[node] : starts[node + 1]].tolist()))
    return np.array([(min(taken), max(taken)) for taken in values], np.int64)


def _ports(network: Network) -> Array:
    return np.concatenate((network.inputs, network.stream, network.outputs))
