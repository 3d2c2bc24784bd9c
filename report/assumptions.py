"""What a result assumes, as rows. Where that is about one of two models, a row calls it as the columns do."""

from .blocks import Data, Fact
from .counterexamples import Sides

_LISTED_RANGES = 32
_CONVERTED = "; the right converts them"


def assumptions(result: Data, sides: Sides | None) -> list[Fact]:
    assumed = result["assumed"]
    rows = [(topic, _shortened(text) if topic == "domain" else text) for topic, text in assumed.items()]
    if sides is None:
        return rows
    sides = sides.told_apart(result)
    if (sides.left, sides.right) == (assumed.get("format"), assumed.get("right_format")):
        both = f"{sides.left} against {sides.right}"
        rows = [(topic, both if topic == "format" else text) for topic, text in rows if topic != "right_format"]
        assumed = dict(rows)
    by_position = (sides.left, sides.right) == ("left", "right")
    names = {"left": "the left", "right": "the right"} if by_position else {"left": sides.left, "right": sides.right}
    return [_named(topic, text, assumed, names) for topic, text in rows]


def _named(topic: str, text: str, assumed: Data, names: dict[str, str]) -> Fact:
    """Only our own words at either end of a text are replaced, since the rest may quote the user's names."""
    shared = topic.removeprefix("right_")
    if shared in ("format", "arithmetic") and f"right_{shared}" in assumed:
        name = names["left" if topic == shared else "right"]
        return shared, text if text.startswith(f"{name}: ") else f"for {name}, {text}"
    if topic == "input values" and text.endswith(_CONVERTED):
        return topic, f"{text.removesuffix(_CONVERTED)}, converted for {names['right']}"
    if (topic, text) == ("delay of", "the left"):
        return topic, names["left"]
    side, _, own = topic.partition(" ")
    if side in names and text.startswith(place := f"on the {side}, "):
        return own, f"for {names[side]}, {text.removeprefix(place)}"
    return topic, text


def _shortened(domain: str) -> str:
    ranges = domain.split(",")
    if len(ranges) <= _LISTED_RANGES:
        return domain
    return f"{','.join(ranges[:_LISTED_RANGES])}, and {len(ranges) - _LISTED_RANGES:,} more, which the JSON lists"
