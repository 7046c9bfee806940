"""What the Weibull, life, scarce-data and accelerated-test models share."""
