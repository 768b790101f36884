"""A stock's reference points: one definition for advice, rules, operating models and statistics."""
