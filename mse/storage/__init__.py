"""Files: the formats of results folders and fit folders, how they are written safely, and how any text is decoded."""
