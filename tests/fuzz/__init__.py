"""Seeded fuzzing. FUZZ_SCALE multiplies the number of cases, and FUZZ_SEED chooses others."""

import os

SCALE, SEED = int(os.environ.get("FUZZ_SCALE", "1")), int(os.environ.get("FUZZ_SEED", "1"))
