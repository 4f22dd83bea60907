"""Layer 5: MNE objects in, aligned arrays in sensor units out, and back."""
