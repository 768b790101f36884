"""Stock Synthesis 3.30: from its Report.sso to a stock."""
