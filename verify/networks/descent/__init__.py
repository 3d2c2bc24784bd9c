"""Splitting the few inputs of one ReLU network depth first, with each half starting from what its parent knew."""
