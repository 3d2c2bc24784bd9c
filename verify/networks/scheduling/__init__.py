"""The work that `deciding` shares out: its jobs, how far they have got, and how much time each method gets."""
