"""Programs, circuits and graphs of gates, and how they run."""
