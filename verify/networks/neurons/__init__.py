"""Branch and bound on the signs of neurons. `multipliers` and `ascent` only suggest; `proof` proves."""
