"""Why one row and one step of a graph stand for all.

A graph is run once, with every open axis at size 1. Beside each operator stands a rule, which shows from the
operator's definition that it treats all places along those axes separately and alike, at every size, or refuses it.
`traced.Traced` states what the rules keep true. No size is ever tried as a sample of others.
"""
