"""Layer 6: arrays in, arrays out. Nothing here imports MNE."""
