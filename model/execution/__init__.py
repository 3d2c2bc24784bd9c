"""What long work needs: time limits, notices and compiled loops."""
