"""Assess the recordings of a study from their files, and write the results."""
