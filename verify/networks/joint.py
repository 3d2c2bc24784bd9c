"""One or two feedforward networks over the same inputs, as one graph in flat arrays."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from ...model.kernels import Array
from ...model.lanes import POLYNOMIAL, shapes_of
from ...model.networks import Network
from ...model.numbers.doubles import to_doubles
from ...model.numbers.polynomials import Activation
from .bounds.nodes import MINUS_ONE, ONE
from .bounds.rounding import HUGE, RULE, TINY, rule_of

_INTEGERS = [
    *("start", "end"),  # its edges
    "block",  # the first source, if they are consecutive; else -1
    *("network", "origin", "height"),  # whose node it is, and which
    "side",  # its format, as an index into `rules`
    *("shape", "kind"),  # its activation
    "bias_key",  # the bias's ordinal
    "partner",  # an earlier node, of the other network, that seems to play the same part; else -1
    "equal",  # an earlier node that is proved to have the same value all over the domain; else -1
]
NODE = np.dtype([*((name, np.int64) for name in _INTEGERS), ("bias", np.float64), ("suspect", np.bool_)], align=True)


class Joint:
    """The inputs come first, then the nodes by height, the first network's before the second's.

    With `converting`, the inputs may lie past the second network's format, so its weights of 1 on them do round.
    """

    def __init__(self, networks: Sequence[Network], converting: bool = False) -> None:
        self.networks, self.converting = tuple(networks), converting
        self.inputs = len(networks[0].inputs)
        order = sorted((int(net.layers[1][v]), n, v) for n, net in enumerate(networks) for v in net.computed)
        self.nodes = np.zeros(self.inputs + len(order), NODE)
        self.nodes["partner"] = self.nodes["equal"] = -1
        for field, column in zip(("height", "network", "origin"), np.reshape(order, (-1, 3)).T, strict=True):
            self.nodes[field][self.inputs :] = column
        self.places = [self._places(n) for n in range(len(networks))]
        """For each network, the place of each of its nodes."""
        self.may_share = len(networks) == 2 and networks[0].format == networks[1].format
        self.rules = np.array([rule_of(network.format) for network in networks], RULE)
        self._lay_activations()
        self._lay_edges()
        numbers = np.abs(np.concatenate([self.weights, self.nodes["bias"], self.shapes[4]]))
        self.boundable = bool(np.all((numbers == 0) | ((numbers > 2 * TINY) & (numbers < HUGE)))) and self._faithful()
        precision = (len(self.sources) + 8 * len(self.nodes) + 64) * 2.0**-50
        self.graph = self.nodes, self.sources, self.weights, self.inputs, precision

    def outputs(self, network: int) -> Array:
        places: Array = self.places[network][self.networks[network].outputs]
        return places

    def edges(self, node: int) -> slice:
        return slice(self.nodes["start"][node], self.nodes["end"][node])

    def _places(self, n: int) -> Array:
        places = np.zeros(len(self.networks[n].names), np.int64)
        mine = self.inputs + np.flatnonzero(self.nodes["network"][self.inputs :] == n)
        places[self.networks[n].inputs] = np.arange(self.inputs)
        places[self.nodes["origin"][mine]] = mine
        return places

    def _lay_activations(self) -> None:
        index: dict[Activation, int] = {}
        for n, (network, places) in enumerate(zip(self.networks, self.places, strict=True)):
            shapes = np.array([index.setdefault(activation, len(index)) for activation in network.activations])
            mine = places[network.computed]
            self.nodes["shape"][mine] = shapes[network.activation_of[network.computed]]
            self.nodes["bias_key"][mine] = network.biases[network.computed]
            self.nodes["bias"][mine] = to_doubles(network.format, network.biases[network.computed])
            self.nodes["side"][mine] = 0 if self.may_share else n
        self.activations = list(index)
        self.shapes = shapes_of(self.activations)
        self.nodes["kind"] = self.shapes[0][self.nodes["shape"]]
        self.curves = self.shapes if POLYNOMIAL in self.nodes["kind"][self.inputs :] else None

    def _lay_edges(self) -> None:
        """Rows stay in each network's own order, so that SUM is unchanged. Weights with one key are equal."""
        firsts = np.cumsum([0, *(len(network.sources) for network in self.networks)])
        self.sources = np.concatenate([p[net.sources] for net, p in zip(self.networks, self.places, strict=True)])
        self.weights = np.concatenate([to_doubles(network.format, network.weights) for network in self.networks])
        ordinals = np.concatenate([network.weights for network in self.networks])
        self.keys = 2 + 2 * np.unique(ordinals, return_inverse=True)[1].astype(np.int64)
        for n, (network, places) in enumerate(zip(self.networks, self.places, strict=True)):
            keys, one = self.keys[firsts[n] : firsts[n + 1]], network.format.ordinal(Fraction(1))
            keys += 0 if self.may_share else n
            if network.format.value(one) == 1:
                exact = ~np.isin(network.sources, network.inputs) if self.converting and n else True
                keys[(network.weights == one) & exact], keys[(network.weights == -one) & exact] = ONE, MINUS_ONE
            mine = np.array(network.computed, np.int64)
            self.nodes["start"][places[mine]] = firsts[n] + network.starts[mine]
            self.nodes["end"][places[mine]] = firsts[n] + network.starts[mine + 1]
        self.weights[self.keys == ONE], self.weights[self.keys == MINUS_ONE] = 1, -1
        breaks = np.concatenate([[0, 0], np.cumsum(np.diff(self.sources) != 1)])
        start, end = self.nodes["start"], self.nodes["end"]
        consecutive = (end > start) & (breaks[end] == breaks[np.minimum(start + 1, end)])
        self.nodes["block"] = np.where(consecutive, np.append(self.sources, 0)[start], -1)

    def _faithful(self) -> bool:
        """Whether float64 keeps each activation's non-zero numbers from vanishing."""
        numbers = [x for a in self.activations for piece in a.pieces for x in (piece.upto, *piece.coefficients) if x]
        return all(TINY < abs(x) < HUGE for x in numbers)
