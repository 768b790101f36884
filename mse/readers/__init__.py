"""Users' files in: cells of CSV files and workbooks, and the tables of a stock's data."""
