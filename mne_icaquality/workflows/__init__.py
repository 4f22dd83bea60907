"""Layer 3: whole analyses, their results, and saving and loading."""
