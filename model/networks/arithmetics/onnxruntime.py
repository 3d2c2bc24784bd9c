"""onnxruntime's CPU kernels: fused multiply-adds in blocks of 256 terms, whose totals are added up in order."""

from dataclasses import replace
from functools import partial

from ..plans import Move, Plan, Step
from ..sums import SumKind
from .onnxruntime_integers import LITERAL, PAIRED, PLAIN
from .rules import Arithmetic, Sum

_BLOCK = 256


def _plan(of: Sum, optimised: bool) -> Plan:
    """Gemm starts from its bias. A MatMul's Add comes after all the blocks, unless the optimiser fuses the two."""
    blocks = -(-of.terms // _BLOCK)
    terms = sorted(range(of.terms), key=lambda k: k % _BLOCK)  # the blocks side by side
    products = [Step(Move.FUSE if k % _BLOCK else Move.PRODUCT, k // _BLOCK, k) for k in terms]
    sums, bias = [Step(Move.ADD, 0, block) for block in range(1, blocks)], [Step(Move.ADD_BIAS, 0)] * of.biased
    bias_last = of.kind == SumKind.MATMUL_ADD or (of.kind == SumKind.MATMUL_ADD_FUSABLE and not optimised)
    return Plan((*products, *sums, *bias) if bias_last else (*products, *bias, *sums))


ONNXRUNTIME = Arithmetic(
    "onnxruntime",
    "fused multiply-adds in blocks of 256, as with its default optimisations",
    partial(_plan, optimised=True),
    fuses=True,
    runs_in="fp32",
    recipes=PLAIN,
)
AVX2 = replace(
    ONNXRUNTIME,
    name="onnxruntime-avx2",
    summary="as onnxruntime, on x86 without VNNI, where each pair of uint8 by int8 products saturates in 16 bits",
    recipes=PAIRED,
)
UNFUSED = replace(
    ONNXRUNTIME,
    name="onnxruntime-unfused",
    summary="fused multiply-adds in blocks of 256, as with its graph optimisations off",
    plan=partial(_plan, optimised=False),
    recipes=LITERAL,
)
