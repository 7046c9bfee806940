"""What a model is, and the two drivers that fit one: `sample` and `maximise`."""
