"""`.txt` files, which is what both BoolNet and BooleanNet call theirs. The content says whose a file is."""

import re
from collections.abc import Callable

from ...errors import InputError
from ...logic.genes import GeneNetwork
from .. import Source
from . import bnet, booleannet
from .rules import content_lines

_BOOLNET_HEADER = re.compile(r'"?targets[\s,;"]+(?:factors|functions)\b', re.IGNORECASE)


def read(data: bytes, source: Source) -> GeneNetwork:
    if reader := reader_of(data):
        return reader(data, source)
    raise InputError(
        "a .txt file is read as a gene network, but this has neither BoolNet's header 'targets, factors' "
        "nor a rule of BooleanNet such as 'A* = B and not C'"
    )


def reader_of(data: bytes) -> Callable[[bytes, Source], GeneNetwork] | None:
    """None for any other text, since nearly every line with a comma would pass for a rule."""
    for _, text in content_lines(data):
        if _BOOLNET_HEADER.match(text):
            return bnet.read
        if booleannet.RULE.match(text):
            return booleannet.read
    return None
