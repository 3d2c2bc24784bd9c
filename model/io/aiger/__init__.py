"""AIGER 1.9. One reader takes both forms, and each has its own writer."""
