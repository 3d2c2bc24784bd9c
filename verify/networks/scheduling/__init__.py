"""Deciding a question with every method: the jobs, how far they have got, and how much time each gets."""
