"""A replayed difference as users get it."""

from ...model.io.vcd import waveform
from ...model.numbers.decimals import shortest
from ...model.numbers.values import BITS, Values, show_value
from ...model.run_sequences import Output
from ..networks.coverage import saturation_note
from ..results import Counterexample, TraceRow
from ..side_names import side_names
from ..waveforms import probe
from .ports.names import PortKind
from .ports.pairing import Pairing
from .ports.sides import Side
from .replay import Difference, Stimulus

_SCOPES = ("left", "right")  # of a waveform
_NOTED_VALUES = 64
_DUMPED_ROUNDS = 10_000_000


def counterexample(difference: Difference, pairing: Pairing) -> Counterexample:
    """`left` is what the left model prints. `right` and the trace have numbers wherever the bits are words."""
    first = difference.index + 1 - len(difference.outputs)
    trace = tuple(
        TraceRow(
            index,
            left_round=None if left is None else left.round,
            right_round=None if right is None else right.round,
            left=_shown(left, pairing.left, pairing),
            right=_shown(right, pairing.right, pairing),
        )
        for index, (left, right) in enumerate(difference.outputs, first)
    )
    ours, model = difference.outputs[-1][0], difference.left.model
    named = pairing.right if pairing.right.words and not pairing.left.words else pairing.left
    input, stream, saturation = difference.left.input, _left_stream(difference), None
    if pairing.left.words and pairing.right.words:
        formats = pairing.left.words.format, pairing.right.words.format
        if pairing.right_is_wider:
            input, stream = difference.right.input, _unsaturated(stream, difference, pairing)
        saturation = saturation_note((*input, *(x for row in stream for x in row)), *formats)
    return Counterexample(
        input=input,
        output_index=difference.index,
        left=ours.values if ours else None,
        right=trace[-1].right,
        stream=stream or None,
        trace=trace,
        input_names=tuple(model.input_names),
        output_names=tuple(named.model.output_names) if named.words or not pairing.words else (),
        note="; ".join(filter(None, [*_notes(difference, pairing), saturation])) or None,
    )


def difference_waveform(difference: Difference) -> bytes | None:
    if max(difference.rounds(0), difference.rounds(1)) > _DUMPED_ROUNDS:
        return None
    probes = {}
    for side, stimulus in enumerate((difference.left, difference.right)):
        rounds = difference.rounds(side)
        probes[_SCOPES[side]] = probe(stimulus.model, stimulus.input, stimulus.rows(rounds), rounds)
    return waveform(probes)


def _left_stream(difference: Difference) -> tuple[Values, ...]:
    """Long enough to hold every value that the right side reads before it differs."""
    left, right, rounds = difference.left, difference.right, difference.rounds(0)
    wanted = sum(round_ in right.model.stream_rounds for round_ in range(difference.rounds(1)))
    reads = [round_ for round_ in range(len(left.stream)) if round_ in left.model.stream_rounds][:wanted]
    return left.rows(max(rounds, reads[-1] + 1 if reads else 0))


def _unsaturated(stream: tuple[Values, ...], difference: Difference, pairing: Pairing) -> tuple[Values, ...]:
    """The left's stream, with each read as the right got it."""
    left, right, rows = difference.left, difference.right, list(stream)
    ours = (round_ for round_ in range(len(rows)) if round_ in left.model.stream_rounds)
    for round_, row in zip(ours, right.reads(difference.rounds(1)), strict=False):
        rows[round_] = row if pairing.is_same_row(rows[round_], row) else rows[round_]
    return tuple(rows)


def _shown(output: Output | None, side: Side, pairing: Pairing) -> Values | None:
    if output is None:
        return None
    shared, words = side.output(output.values), pairing.words and pairing.words.printed
    if shared is None or side.words or not words or len(shared) % words.width:
        return output.values if shared is None else shared
    return words.decode_values(pairing.as_in_words([int(bit) for bit in shared], PortKind.OUTPUTS)) or shared


def _notes(difference: Difference, pairing: Pairing) -> list[str]:
    stimuli, last, notes = (difference.left, difference.right), difference.outputs[-1], []
    names = side_names(pairing.left.model, pairing.right.model)
    for name, side, stimulus, output in zip(names, (pairing.left, pairing.right), stimuli, last, strict=True):
        notes += [_silence(name, stimulus)] if output is None else _unreadable(name, side, output.values, pairing)
    if difference.untimely and last[0] and last[1]:
        notes.append(f"the values agree, but {names[0]} prints in round {last[0].round}, {names[1]} in {last[1].round}")
    if pairing.words and not pairing.left.words and difference.left.input:
        bits = pairing.left.spelled(difference.left.input[: pairing.shared])
        numbers = pairing.words.decode_values(pairing.as_in_words(bits, PortKind.INPUTS)) or ()
        notes.append(f"the input spells {', '.join(shortest(x, [pairing.words.format]) for x in numbers)}")
    if own := pairing.free_latches(difference.right.input):
        notes.append(f"{names[1]}'s uninitialised latches start as {_bits(own)}")
    right = difference.right
    unread = [(n, row) for n, row in enumerate(right.rows(difference.rounds(1))) if n not in right.model.stream_rounds]
    blank = pairing.right.values([0] * pairing.right.ports.streams) if unread and not pairing.words else None
    if blank and (busy := [f"{_bits(row)} in round {n}" for n, row in unread if row != blank]):
        notes.append(f"outside its reads {names[1]} is given {', '.join(busy[:8])}{', ...' * (len(busy) > 8)}")
    return notes


def _silence(name: str, stimulus: Stimulus) -> str:
    start, period = stimulus.cycle
    endless = stimulus.stream and stimulus.model.output_rounds is None
    repeats = f" while its stream repeats rounds {start} to {start + period - 1}" if endless else ""
    return f"{name} never prints this output{repeats}"


def _unreadable(name: str, side: Side, printed: Values, pairing: Pairing) -> list[str]:
    shared, words = side.output(printed), pairing.words and pairing.words.printed
    if shared is None:
        return [f"{name} prints a value that stands for no bit"]
    if side.words or not words or len(shared) % words.width:
        return []
    bits = pairing.as_in_words([int(bit) for bit in shared], PortKind.OUTPUTS)
    spelled = [bits[at : at + words.width] for at in range(0, len(bits), words.width)]
    return [
        f"word {number} of {name}, {''.join(map(str, word))}, is no {words.name} word of {words.format}"
        for number, word in enumerate(spelled)
        if words.decode(word) is None
    ][:3]


def _bits(values: Values) -> str:
    separator = "" if set(values) <= set(BITS) else " "
    return separator.join(map(show_value, values[:_NOTED_VALUES])) + "..." * (len(values) > _NOTED_VALUES)
