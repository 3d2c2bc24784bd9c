"""Networks and properties as users write them, for tests of the public functions and commands."""

import json

from explicit_search import model


def network_text(format, nodes, inputs=("x",), **top):
    """`nodes` maps each name to its fields. Names that start with y are outputs."""
    listed = [{"name": name, "input": True} for name in inputs]
    listed += [{"name": name, "output": name.startswith("y"), **fields} for name, fields in nodes.items()]
    return json.dumps({"bnlkit": "network", "version": 1, "format": format, "feedforward": True, "nodes": listed} | top)


def network(format, nodes, inputs=("x",), **top):
    return model(network_text(format, nodes, inputs, **top), ".json")


def scaling(format, weight="1"):
    return network(format, {"y": {"from": {"x": weight}}})


def property_text(*assertions, inputs=1, outputs=1):
    names = [*(f"X_{k}" for k in range(inputs)), *(f"Y_{k}" for k in range(outputs))]
    return "".join([*(f"(declare-const {name} Real)" for name in names), *(f"(assert {a})" for a in assertions)])


def written(folder, name, content):
    """Text, or an ONNX model."""
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content.SerializeToString())
    return folder / name
