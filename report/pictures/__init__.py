"""Pictures of models and their attractors. Drawing needs the `plots` extra."""
