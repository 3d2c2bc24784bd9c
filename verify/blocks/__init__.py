"""A network against a program of blocks: a lemma for each block, and one pass over the wiring.

`twins.py` compares two such programs.
"""
