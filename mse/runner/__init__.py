"""Plan a sweep, share its replicates among workers, and store them as they finish."""
