"""Large-deviation rates and the sampling ratios that maximise them."""
