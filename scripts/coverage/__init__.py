"""How often the default bounds cover the truth."""
