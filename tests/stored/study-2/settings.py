CFG = {"price": 3.0}
