"""The module `top`: the ports, an instance for each operation, and the registers."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np

from ...logic.blocks import Role
from ...rtl import TIMELESS, Rtl
from ..network_json.kinds import FORMS
from .modules import module_name
from .ports import Buses
from .text import bus, counted, decimal, listing, literal, quoted, unused


class Top:
    """The word `n7.mul2` is the bus `n7_mul2`, which the instance `u_n7_mul2` drives."""

    def __init__(self, rtl: Rtl, ports: Buses) -> None:
        self.rtl, self.ports, self.words = rtl, ports, rtl.program.words
        words = self.words
        self.nodes: list[int] = rtl.origins.nodes.tolist()
        self.widths: list[int] = words.widths.tolist()
        self.arrivals: list[int] = rtl.arrivals.tolist()
        self.given = {port.node: port.name for port in ports.inputs + ports.streams}
        self.signals = [name.replace(".", "_") for name in words.names]
        self.delayed = np.flatnonzero(rtl.delays)
        self.registers = self._register_names()
        self.values: dict[int, str] = {}  # of the constants, in decimal
        for word in [*words.having(Role.INPUT).tolist(), *words.having(Role.STREAM).tolist()]:
            self.signals[word] = self.given[self.nodes[word]]
        for word in words.having(Role.REGISTER).tolist():
            self.signals[word] += "_q"
        for word in rtl.having(Role.CONSTANT).tolist():
            fmt = rtl.origins.shapes[rtl.origins.shape_of[word]].type
            assert fmt is not None
            self.signals[word], self.values[word] = self._initial(word), decimal(fmt.value(rtl.origins.ordinals[word]))

    def lines(self) -> Iterator[str]:
        yield from self._ports()
        yield from self._feedforward() if self.rtl.network.feedforward else self._recurrent()
        yield from ["", "  // ==== Outputs ===="]
        for port, word in zip(self.ports.outputs, self.rtl.outputs.tolist(), strict=True):
            yield f"  assign {port.name} = {self._read(word, self.rtl.latency + 1)};{self._value_of(word)}"
        yield from unused("  wire ", self._unread())
        yield "endmodule"

    def _register_names(self) -> dict[int, str]:
        """A pipeline register has the name of its node, unless several words of that node need one."""
        delayed = self.delayed.tolist()
        counts = Counter(self.nodes[word] for word in delayed)
        return {w: f"n{self.nodes[w]}_q" if counts[self.nodes[w]] == 1 else f"{self.signals[w]}_q" for w in delayed}

    def _read(self, word: int, cycle: int) -> str:
        """The signal that has a word's value in that cycle."""
        delay = 0 if self.arrivals[word] == TIMELESS else cycle - self.arrivals[word]
        return self.signals[word] if not delay else f"{self.registers[word]}{delay if delay > 1 else ''}"

    def _initial(self, word: int) -> str:
        first = self.words.initial_starts[word]
        return literal(self.words.initial[first : first + self.widths[word]].tobytes())

    def _value_of(self, word: int) -> str:
        return f"  // = {self.values[word]}" if word in self.values else ""

    def _ports(self) -> Iterator[str]:
        ports, network, clocked = self.ports, self.rtl.network, self.rtl.is_clocked
        declared = [(f"input  logic {name}", "") for name in ("clk", "rst", "in_valid") if clocked]
        declared += [(f"input  logic {bus(p.width)} {p.name}", p.note(network)) for p in ports.inputs + ports.streams]
        declared += [("output logic out_valid", "")] * clocked
        declared += [(f"output logic {bus(port.width)} {port.name}", port.note(network)) for port in ports.outputs]
        yield "module top ("
        for number, (declaration, note) in enumerate(declared, 1):
            yield f"  {declaration}{',' if number < len(declared) else ' ' * bool(note)}{f'  // {note}' * bool(note)}"
        yield ");"

    def _feedforward(self) -> Iterator[str]:
        rtl, instances = self.rtl, self.rtl.having(Role.INSTANCE)
        for layer in range(1, int(rtl.layers[rtl.outputs].max(initial=1)) + 1):
            yield from ["", f"  // ==== Layer {layer} ===="]
            yield from self._instances(instances[rtl.layers[instances] == layer].tolist())
            yield from self._pipeline_registers(layer)
        if latency := rtl.latency:
            shifted = f"{{valid_q{bus(latency - 1)}, in_valid}}" if latency > 1 else "in_valid"
            yield from [
                "",
                "  // ==== Valid: bit k says that the registers after layer k + 1 hold an input's values ====",
            ]
            yield f"  logic {bus(latency)} valid_q;"
            yield "  always_ff @(posedge clk) begin"
            yield f"    if (rst) valid_q <= {latency}'d0;"
            yield f"    else valid_q <= {shifted};"
            yield "  end"
            yield f"  assign out_valid = valid_q[{latency - 1}];"

    def _pipeline_registers(self, layer: int) -> Iterator[str]:
        waited = layer - self.rtl.arrivals[self.delayed]
        if held := self.delayed[(waited >= 0) & (waited < self.rtl.delays[self.delayed])].tolist():
            yield from ["", f"  // The registers after layer {layer}"]
            yield from (f"  logic {bus(self.widths[word])} {self._read(word, layer + 1)};" for word in held)
            yield "  always_ff @(posedge clk) begin"
            yield from (f"    {self._read(word, layer + 1)} <= {self._read(word, layer)};" for word in held)
            yield "  end"

    def _instances(self, instances: list[int]) -> Iterator[str]:
        for node, own in groupby(instances, self.nodes.__getitem__):
            yield from ["", f"  // Node {node}, {self._described(node)}"]
            yield from self._wired(list(own))

    def _wired(self, instances: list[int]) -> Iterator[str]:
        words, blocks = self.words, self.rtl.program.blocks
        for width, alike in groupby(instances, self.widths.__getitem__):
            yield from listing(f"  logic {bus(width)} ", [self.signals[word] for word in alike], ";")
        for word in instances:
            block, name, cycle = blocks[words.blocks[word]], self.signals[word], self.arrivals[word]
            operands = words.operands[words.starts[word] : words.starts[word + 1]].tolist()
            read = list(zip(block.operands, operands, strict=True))
            pins = [f".{port.name}({self._read(operand, cycle)})" for port, operand in read]
            values = ", ".join(f"{port.name} = {self.values[k]}" for port, k in read if k in self.values)
            closing = f");  // {values}" if values else ");"
            yield from listing(f"  {module_name(block)} u_{name} (", [*pins, f".y({name})"], closing)

    def _described(self, node: int) -> str:
        network = self.rtl.network
        name, terms = quoted(network.names[node]), int(network.starts[node + 1] - network.starts[node])
        if not terms:
            return name
        activation, form = network.activation(node), FORMS.get(network.kinds[node])
        kind = "weighted sum" if form is None else form.name
        after = "" if activation.is_identity else f", then {quoted(activation.name)}"
        return f"{name}: the {kind} of {counted(terms, 'value')}{after}"

    def _recurrent(self) -> Iterator[str]:
        rtl, network = self.rtl, self.rtl.network
        registers = rtl.having(Role.REGISTER)
        yield from ["", "  // ==== State ===="]
        for word in registers.tolist():
            name = quoted(network.names[self.nodes[word]])
            yield f"  logic {bus(self.widths[word])} {self.signals[word]};  // {name}"
        yield from ["", "  // ==== One round ===="]
        yield from self._instances(np.setdiff1d(rtl.having(Role.INSTANCE), rtl.program.ports.attention).tolist())
        if len(registers):
            yield from ["", "  // ==== Next state ====", "  always_ff @(posedge clk) begin", "    if (rst) begin"]
            for word in registers.tolist():
                node = self.nodes[word]
                value = "" if node in self.given else f"  // = {decimal(network.format.value(network.initial[node]))}"
                yield f"      {self.signals[word]} <= {self.given.get(node) or self._initial(word)};{value}"
            yield "    end else if (in_valid) begin"
            for word, source in zip(registers.tolist(), self.words.sources(registers).tolist(), strict=True):
                yield f"      {self.signals[word]} <= {self.signals[source]};{self._value_of(source)}"
            yield from ["    end", "  end"]
        yield from ["", "  // ==== The rounds that print ===="]
        yield from self._printing()

    def _printing(self) -> Iterator[str]:
        rounds, last = self.rtl.network.output_rounds, self.rtl.last_count
        if rounds is None:
            thresholds = self.rtl.program.ports.attention.tolist()
            yield from self._wired(thresholds)
            conditions = [self.signals[word] for word in thresholds]
        elif not last:
            yield "  assign out_valid = in_valid & ~rst;"
            return
        else:
            width = last.bit_length()
            conditions = [f"round_q == {width}'d{round_}" for round_ in rounds.listed]
            again = rounds.first if rounds.every else last
            yield f"  logic {bus(width)} round_q;  // it counts the rounds, and after {last} comes {again}"
            yield "  always_ff @(posedge clk) begin"
            yield f"    if (rst) round_q <= {width}'d0;"
            following = f"round_q == {width}'d{last} ? {width}'d{again} : round_q + {width}'d1"
            yield f"    else if (in_valid) round_q <= {following};"
            yield "  end"
        yield from listing("  wire prints = |{", conditions, "};")
        yield "  assign out_valid = in_valid & ~rst & prints;"

    def _unread(self) -> list[str]:
        rtl = self.rtl
        sources = np.flatnonzero(rtl.needed & (self.words.roles != Role.INSTANCE))
        read = set(rtl.origins.nodes[sources].tolist())
        is_stateless = not (rtl.network.feedforward or len(rtl.having(Role.REGISTER)) or rtl.last_count)
        return ["clk"] * is_stateless + [name for node, name in self.given.items() if node not in read]
