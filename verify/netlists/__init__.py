"""A network against a netlist that was made from its translation: the second link of the chain, and its ports."""
