"""`.bnl` files of blocks and instances. docs/blocks.md describes them."""

VERSION = 1
