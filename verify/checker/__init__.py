"""Checks a certificate that a program of blocks prints what a network prints, on every input and in every round.

It imports nothing else of bnlkit, and no solver. A certificate gives it only hints and proof steps, so a wrong one can
be refused but never believed. Read it in this order:

    numbers.py       the number formats, their exact rounding, and their words of bits
    functions.py     the exact value of each kind of operation
    network.py       a network's operator graph, spelled out as such operations
    program.py       the parser of programs
    timing.py        that ports, registers and rounds correspond, and that each word is final when it counts
    wiring.py        that each instance computes its operation, given a few lemmas about blocks
    gates.py         circuits, their simulation and their clauses
    float_gates.py   the operations on floats again, as circuits
    reference.py     the other operations as circuits
    lemmas.py        a lemma is settled by trying every case, or by a proof that dratify checks
    certificate.py   the files, and all of the above in turn

A *word* of a program is a row of bits, a *block* is a circuit from some words to one, and an *instance* is a word that
a block computes. A *word* of the graph is one of its values, and may take many *operations*. Each instance is matched
with one operation, and a *lemma* says that its block computes that kind of operation, whatever the operands are.
"""
