"""Sizes, well above real use, beyond which input is refused before anything is allocated."""

MOST_PATCHES = 20_000_000
MOST_SPECIES = 2_000
MOST_STAGES = 500
MOST_POINTS = 1_000_000
MOST_NESTING = 32
MOST_SCENARIO_BYTES = 64 * 2**20
MOST_DATA_BYTES = 4 * 2**30
MOST_LINKS = 200_000_000
MOST_CELLS = 100_000_000
# For particle tracks, which are read a piece at a time.
MOST_PARTICLES = 20_000_000
MOST_RECORDS = 10_000_000_000
MOST_STREAMED_BYTES = 2**40
# The most that a source's shares may sum to, allowing for rounding and single precision.
MOST_SENT = 1 + 1e-6
