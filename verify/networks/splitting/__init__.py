"""Branch and bound on boxes of inputs."""
