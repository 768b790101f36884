"""Users' files in: text in any encoding, cells of CSV files and workbooks, and the tables of a stock's data."""
