"""The files of results folders and fit folders: their formats, and how they are written and read safely."""
