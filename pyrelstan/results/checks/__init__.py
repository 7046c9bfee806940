"""Whether a fit can be trusted: its sampling, its fit to the data, and the prior's part in it."""
