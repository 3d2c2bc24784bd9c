"""The names of a model's ports.

A converter orders the ports as it likes, and gives their tensors names such as StatefulPartitionedCall:1. Only the
signature has the author's names, and so only it can show that two files have their ports in different orders.
"""

from collections import Counter
from collections.abc import Sequence

from .. import Source
from .schema import File, FileTensor, NamedPorts


def port_names(file: File, source: Source) -> tuple[list[str], list[str]]:
    """Those of the inputs and of the outputs, in the graph's order."""
    return (
        _names("inputs", file.inputs, [signature.inputs for signature in file.signatures], source),
        _names("outputs", file.outputs, [signature.outputs for signature in file.signatures], source),
    )


def _names(what: str, ports: Sequence[FileTensor], signatures: list[NamedPorts], source: Source) -> list[str]:
    if len(set(map(frozenset, signatures))) > 1:
        source.caveat("signatures", f"the signatures name the {what} differently, and are left out")
    elif signatures and Counter(tensor for _, tensor in signatures[0]) != Counter(ports):
        source.caveat("signatures", f"the signature has other {what} than the graph, and is left out")
    elif signatures:
        unused: dict[FileTensor, list[str]] = {port: [] for port in ports}  # a tensor may be several outputs
        for name, tensor in reversed(signatures[0]):
            unused[tensor].append(name)
        return [unused[port].pop() for port in ports]
    return [port.name for port in ports]
