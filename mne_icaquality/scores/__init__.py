"""Layer 4: one module per score, taking MNE objects."""
