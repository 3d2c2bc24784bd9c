"""Programs of blocks and instances: an abbreviation of flat programs, whose meaning `expansion.py` defines."""

from .block import Block, Port
from .program import BlockProgram, Role, Words, flat

__all__ = ["Block", "BlockProgram", "Port", "Role", "Words", "flat"]
