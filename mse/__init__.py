"""Management strategy evaluation for mixed fish stocks."""
