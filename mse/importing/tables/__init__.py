"""Any model's results as tables: one for each quantity, or the long form in which FLR prints a stock."""
