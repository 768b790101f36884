"""A study: from one file or mapping to the overrides of a sweep, with its stock fitted and its procedures tuned."""
