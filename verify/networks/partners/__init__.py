"""The words of two networks that play the same part. These are hints: a wrong one only costs time."""
