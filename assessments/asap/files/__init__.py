"""Reading ASAP3 and ASAP4 input files."""
