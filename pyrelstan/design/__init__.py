"""Stress terms, and the matrices that they make of a table or of a condition."""
