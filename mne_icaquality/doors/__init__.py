"""Layer 1: the methods on ``ICA`` and the command line. No logic lives here."""
