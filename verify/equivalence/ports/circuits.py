"""What is special about two AIGER circuits: which latches start equal, and what their outputs are for."""

from dataclasses import replace

from ....model.errors import quote
from ....model.logic.hardware import SECTIONS, Hardware
from .names import PortKind, PortNames, PortOrders, as_order


def with_latches_and_roles(orders: PortOrders, left: Hardware, right: Hardware) -> tuple[PortOrders, dict[str, str]]:
    """The orders with the right's uninitialised latches as its inputs, and what that assumes.

    Latches of one name start equal. If both sides have equally many others, so do those, in order.
    """
    counts = len(left.uninitialised), len(right.uninitialised)
    partners = PortNames.of(left, PortKind.INPUTS).partners(PortNames.of(right, PortKind.INPUTS))
    named, caveats = len(partners), orders.caveats | _changed_roles(orders, left, right)
    if counts[0] == counts[1] > named:
        others = sorted(set(range(counts[1])) - set(partners)), sorted(set(range(counts[0])) - set(partners.values()))
        partners |= zip(*others, strict=True)
        caveats["latch order"] = "uninitialised latches that share no name are paired in order, and start equal"
    assumed = {
        f"{side} latches": f"{count} start uninitialised, {_starts(count, named, len(partners))}"
        for side, count in zip(("left", "right"), counts, strict=True)
        if count
    }
    inputs = as_order(partners, counts[1])
    return replace(orders, inputs=inputs, by_name=orders.by_name or named > 0, caveats=caveats), assumed


def _starts(count: int, named: int, paired: int) -> str:
    if not paired:
        return "each with any value"
    how = "by name" if named == paired else "by name and then in order" if named else "in order"
    which = "" if paired == count else f"{paired} of them "
    return f"with any values, {which}paired {how} with those of the other side"


def _changed_roles(orders: PortOrders, left: Hardware, right: Hardware) -> dict[str, str]:
    """Signals of equal values make `check` answer differently if one is a constraint and the other an output."""
    ours, theirs = ([s for s in "obc" for _ in range(hardware.size(s))] for hardware in (left, right))
    for their, our in enumerate(range(len(theirs)) if orders.outputs is None else orders.outputs.tolist()):
        roles = ours[our], theirs[their]
        if roles[0] != roles[1] and ("c" in roles or (len(left.bad) and len(right.bad))):  # else outputs stand for bad
            return {
                "roles": f"the left's {SECTIONS[roles[0]]} {quote(left.output_names[our])} is compared with the "
                f"right's {SECTIONS[roles[1]]} {quote(right.output_names[their])}"
            }
    return {}
