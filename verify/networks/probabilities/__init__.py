"""Questions about what a final Softmax gives: the true function of the computed scores, within a stated error."""
