"""Gene networks as BoolNet, BooleanNet, AEON and SBML-qual write them. docs/attractors.md describes the files."""
