"""Input patterns for bit-parallel simulation: a row of uint64 words for each source, and a lane for each bit."""

import numpy as np

from ...model.execution.kernels import Array

ONES = ~np.uint64(0)


def random_patterns(random: np.random.Generator, rows: int, words: int) -> Array:
    """Half the words are uniform. The rest lean to 0 or to 1, which reaches long carries and wide conjunctions."""

    def uniform(count: int) -> Array:
        return random.integers(0, ONES, (rows, count), np.uint64, endpoint=True)

    patterns, leaning = uniform(words), words // 2
    rare = uniform(leaning) & uniform(leaning) & uniform(leaning)
    rare[:, ::3] &= uniform(leaning)[:, ::3] & uniform(leaning)[:, ::3]
    towards = np.where(random.random((rows, leaning)) < np.linspace(-0.3, 1.3, leaning), ONES, np.uint64(0))
    patterns[:, words - leaning :] = rare ^ towards
    return patterns


def counting_patterns(rows: int, words: int) -> Array:
    """Lane k spells the number k, with its lowest bit in the first row."""
    return packed(np.arange(64 * words) >> np.minimum(np.arange(rows), 62)[:, None] & 1)


def packed(bits: Array) -> Array:
    """Rows of bits, in a multiple of 64 columns, as patterns."""
    return np.ascontiguousarray(np.packbits(bits, axis=-1, bitorder="little")).view(np.uint64)


def unpacked(patterns: Array) -> Array:
    return np.unpackbits(np.ascontiguousarray(patterns).view(np.uint8), axis=-1, bitorder="little")


def repeated(bits: Array, words: int = 1) -> Array:
    """One assignment in every lane."""
    patterns: Array = np.repeat((bits.astype(np.uint64) * ONES)[..., None], words, axis=-1)
    return patterns


def neighbours(random: np.random.Generator, bits: Array, words: int = 1) -> Array:
    """An assignment in lane 0, and in each other lane the same with one bit flipped."""
    patterns, lanes = repeated(bits, words), np.arange(1, 64 * words)
    if len(bits):
        flips = np.uint64(1) << (lanes & 63).astype(np.uint64)
        np.bitwise_xor.at(patterns, (random.integers(0, len(bits), len(lanes)), lanes >> 6), flips)
    return patterns


def first_lane(mask: Array) -> int | None:
    words = np.flatnonzero(mask)
    if not len(words):
        return None
    word = int(mask[words[0]])
    return 64 * int(words[0]) + (word & -word).bit_length() - 1


def lane_bits(patterns: Array, lane: int) -> Array:
    """One lane's assignment, as uint8."""
    bits: Array = (patterns[..., lane >> 6] >> np.uint64(lane & 63) & np.uint64(1)).astype(np.uint8)
    return bits
