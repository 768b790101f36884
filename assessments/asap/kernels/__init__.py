"""The compiled objective and its reverse pass."""
