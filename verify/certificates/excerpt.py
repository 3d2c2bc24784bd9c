"""The checker's lemmas for one of our own translations, from a few instances that stand for all.

The checker's pass over a million instances takes longer than the proof. Nothing rests on this short cut: if it gave
other lemmas, the recheck would find no proofs for its own.
"""

import re
from typing import Any

import numpy as np

from ...model.execution.kernels import Array
from ...model.logic.blocks import BlockProgram, Role
from ...model.networks.operation_table import OperationTable
from ..checker.network import Network
from ..checker.program import Program
from ..checker.timing import Frame
from ..checker.wiring import Lemma, lemmas_of


def first_of_each_kind(program: BlockProgram, table: OperationTable, instances: Array, claims: Array) -> Array:
    """In their order. Instances of one block that take all the operands of like operations share their lemma."""
    words, operations = program.words, claims[instances]
    kinds = words.blocks[instances].astype(np.int64) << 32 | table.shape_of[operations]
    is_plain = np.diff(words.starts)[instances] == np.diff(table.starts)[operations]
    firsts = np.unique(np.where(is_plain, kinds, -1 - np.arange(len(instances))), return_index=True)[1]
    chosen: Array = instances[np.sort(firsts)]
    return chosen


def lemmas_for(
    graph: dict[str, Any], program: BlockProgram, text: bytes, instances: Array, numbers: Array, encoding: str
) -> list[Lemma]:
    """`numbers` has each word's operation, as the map counts them. Each instance gets operands of its own."""
    words, given, claims = program.words, dict[str, int](), dict[str, int | None]()
    lines = [".blocks 1", *re.findall(r"(?ms)^\.block .*?^\.end$", text[: text.rfind(b"\n.end\n") + 5].decode())]
    for word in instances.tolist():
        read = words.operands[words.starts[word] : words.starts[word + 1]].tolist()
        names = [f"w{word}_{place}" for place in range(len(read))]
        for name, operand in zip(names, read, strict=True):
            if words.roles[operand] == Role.CONSTANT:
                lines.append(f"{name} = {''.join(map(str, words.initial_bits(np.array([operand])).tolist()))}")
            else:
                lines.append(f"{name} = input {words.widths[operand]}")
                given[name] = int(numbers[operand])
        lines.append(f"w{word} = {program.blocks[words.blocks[word]].name}({', '.join(names)})")
        claims[f"w{word}"] = int(numbers[word])
    return list(lemmas_of(Network(graph), Program("\n".join(lines)), Frame(given, []), claims, encoding))
