# Walleye, as in operating_model=walleye
operating_model: walleye
