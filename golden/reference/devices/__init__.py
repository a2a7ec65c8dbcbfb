"""The RRAM models, written a second time."""
