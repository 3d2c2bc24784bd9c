"""What is asked about a model: boxes of inputs, and bad outcomes."""
