"""A side table of names in one block of bytes, since a translation has millions of predicates."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from ..execution.kernels import Array, helper, linear_kernel_with


class Names(Sequence[str]):
    """`text` holds each name in UTF-8, followed by a newline."""

    def __init__(self, text: bytes) -> None:
        self.text = text

    @staticmethod
    def of(names: Iterable[str]) -> "Names":
        return Names("".join(f"{name}\n" for name in names).encode())

    @property
    def characters(self) -> Array:
        return np.frombuffer(self.text, np.uint8)

    @cached_property
    def starts(self) -> Array:
        """Where each name starts, and last where the text ends."""
        return np.concatenate(([0], np.flatnonzero(self.characters == 10) + 1))

    def __len__(self) -> int:
        return len(self.starts) - 1

    @overload
    def __getitem__(self, index: int) -> str: ...
    @overload
    def __getitem__(self, index: slice) -> list[str]: ...
    def __getitem__(self, index: int | slice) -> str | list[str]:
        at = range(len(self))[index]
        if isinstance(at, range):
            return self.pick(at)
        return self.text[self.starts[at] : self.starts[at + 1] - 1].decode()

    def __iter__(self) -> Iterator[str]:
        return iter(self.text.decode().split("\n")[:-1])

    def __add__(self, other: "Names") -> "Names":
        return Names(self.text + other.text)

    def pick(self, indices: Iterable[int]) -> list[str]:
        return [self[int(index)] for index in indices]

    def find(self, wanted: "Names") -> Array:
        """The index here of each wanted name, or -1."""
        return _find(self.characters, self.starts, wanted.characters, wanted.starts, _table_size(len(wanted)))

    def fresh_prefix(self, prefix: str) -> str:
        """The prefix, lengthened until no name here starts with it."""
        while self.text.startswith(prefix.encode()) or b"\n" + prefix.encode() in self.text:
            prefix += "_"
        return prefix


def numbered(prefix: str, count: int) -> Names:
    """The prefix followed by 0, 1, 2 and so on."""
    blocks, first, head = [], 0, np.frombuffer(prefix.encode(), np.uint8)
    while first < count:
        digits = len(str(first))
        numbers = np.arange(first, min(count, 10**digits), dtype=np.int32)
        block = np.full((len(numbers), len(head) + digits + 1), 10, np.uint8)
        block[:, : len(head)] = head
        for place in range(digits):
            block[:, -2 - place] = numbers // 10**place % 10 + ord("0")
        blocks.append(block.tobytes())
        first = 10**digits
    return Names(b"".join(blocks))


def name_table(names: int) -> Array:
    """An empty hash table for `name_slot`."""
    return np.full(_table_size(names), -1, np.int32)


def _table_size(names: int) -> int:
    return 1 << (2 * names + 1).bit_length()


@helper
def name_slot(table: Array, known: Array, starts: Array, text: Array, begin: int, end: int) -> int:
    """The slot of the name `text[begin:end]` in a table of indices into `known`; it holds -1 if the name is new.

    The last two characters only offset the slot, so that consecutively numbered names share cache lines.
    """
    code, offset = 1, 0
    for at in range(begin, end - 2):
        code = (code * 1000003 + int(text[at])) & 0x7FFFFFFF
    for at in range(max(begin, end - 2), end):
        offset = 10 * offset + int(text[at])
    slot, stride = ((code * 0x9E3779B1 >> 20) + offset) & (len(table) - 1), (code * 0x85EBCA6B >> 20) | 1
    while table[slot] >= 0:
        first = starts[table[slot]]
        if starts[table[slot] + 1] - 1 - first == end - begin:
            same = 0
            while same < end - begin and known[first + same] == text[begin + same]:
                same += 1
            if same == end - begin:
                break
        slot = (slot + stride) & (len(table) - 1)
    return slot


def _find_in_dictionary(text: Array, starts: Array, wanted: Array, wanted_starts: Array, slots: int) -> Array:
    index = {name: k for k, name in enumerate(text.tobytes().split(b"\n")[:-1])}
    return np.array([index.get(name, -1) for name in wanted.tobytes().split(b"\n")[:-1]], np.int32)


@linear_kernel_with(_find_in_dictionary)
def _find(text: Array, starts: Array, wanted: Array, wanted_starts: Array, slots: int) -> Array:
    table = np.full(slots, -1, np.int32)
    first = np.empty(len(wanted_starts) - 1, np.int32)  # of equal wanted names
    for k in range(len(first)):
        slot = name_slot(table, wanted, wanted_starts, wanted, wanted_starts[k], wanted_starts[k + 1] - 1)
        if table[slot] < 0:
            table[slot] = k
        first[k] = table[slot]
    found = np.full(len(first), -1, np.int32)
    for k in range(len(starts) - 1):
        match = table[name_slot(table, wanted, wanted_starts, text, starts[k], starts[k + 1] - 1)]
        if match >= 0:
            found[match] = k
    for k in range(len(first)):
        found[k] = found[first[k]]
    return found
