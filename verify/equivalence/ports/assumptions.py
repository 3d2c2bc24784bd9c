"""What has to be said about the way in which two models are read: as an assumption, or as a caveat in the headline."""

from ....model.base import Model
from ....model.execution.budget import notice
from ....model.networks import Network
from ....model.networks.choosing import is_raw, real_words
from ....model.numbers.encodings import Encoding
from ....model.rounds import EVERY_ROUND
from .fitting import claimed_words, described_words
from .names import goes_by_name
from .sides import Side
from .wiring import Wired


def side_assumptions(name: str, side: Side, shared: int) -> dict[str, str]:
    model, assumed = side.model, {}
    if isinstance(model, Network) and not side.words:
        assumed[f"{name} bits"] = "the network is given only {} for 0 and {} for 1".format(*side.bits)
    if isinstance(model, Wired) and str(model):
        assumed[f"{name} circuit"] = str(model)
    elif model.stream_names and model.stream_rounds != EVERY_ROUND:
        assumed[f"{name} stream"] = f"its values are those of rounds {model.stream_rounds}; the rest are free"
    if isinstance(model, Wired) and (free := len(model.hardware.uninitialised)):
        spare = side.ports.inputs > shared
        how = "each with any value" if spare else "with any values, paired in order with those of the other side"
        assumed[f"{name} latches"] = f"{free} start uninitialised, {how}"
    return assumed


def reading_caveats(left: Side, right: Side, words: Encoding | None) -> dict[str, str]:
    caveats = {}
    if all(isinstance(side.model, Network) and not side.words for side in (left, right)):
        caveats["values"] = 'the networks are compared by what their "bits" spell, on those two values alone'
        notice(caveats["values"])
    for name, side, other in (("left", left, right), ("right", right, left)):
        model = side.model
        if words and not side.words and (claim := claimed_words(model)) and not _means(claim, words, other.model):
            said, read = described_words(claim), described_words(words)
            caveats[f"{name} encoding"] = f"the {name} says that it has {said}, and is read as {read}"
        if isinstance(model, Wired) and model.guessed_ports:
            caveats[f"{name} outputs"] = (
                f"the {name} has more outputs than the other model, and the last, without a symbol, "
                f"stand for {' and '.join(model.guessed_ports)}"
            )
        if goes_by_name(model) and other.words and isinstance(other.model, Network):
            from .bit_names import misplaced_name

            caveats |= misplaced_name(model, other.model, other.words)
    return caveats


def _means(claim: Encoding, words: Encoding, network: Model) -> bool:
    """Raw ports have the same bits as those that they were made from."""
    return claim == words or (isinstance(network, Network) and is_raw(network) and claim == real_words(network))
