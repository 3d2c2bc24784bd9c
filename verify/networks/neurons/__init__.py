"""Branch and bound on the signs of neurons. Only `relaxing`, `network`, `proof` and the splits of `tree` prove."""
