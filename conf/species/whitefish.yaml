# Lake whitefish, as in operating_model=whitefish
operating_model: whitefish
