"""XNNPACK, which LiteRT uses by default: t = bias; t = fma(x, w, t)."""

from ..plans import Move, Plan, Step
from .rules import Arithmetic, Sum


def _plan(of: Sum) -> Plan:
    start = [Step(Move.LOAD_BIAS, 0), Step(Move.FUSE, 0, 0)] if of.biased else [Step(Move.PRODUCT, 0, 0)]
    return Plan((*start, *(Step(Move.FUSE, 0, k) for k in range(1, of.terms))))


XNNPACK = Arithmetic("xnnpack", "fused multiply-adds from left to right, bias first", _plan, fuses=True, runs_in="fp32")
