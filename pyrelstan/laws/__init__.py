"""The mathematics of fitted models, over arrays of draws: no Stan, no files and no wording."""
