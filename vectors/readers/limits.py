"""Sizes past which a file is refused before any work is done on it."""

MAX_ANTENNAS = 1 << 20
"""Rows of a two-dimensional array count as antennas, and users keep frames there too."""
MAX_CHANNELS = 1024
"""Antennas interleaved in one stream."""
MAX_FRAMES = 10_000_000
MAX_TRACKED_VALUES = 1 << 26
MAX_TRANSMITTERS = 64
MAX_PILOT_VALUES = 1 << 22
MAX_TEXT_BYTES = 128 << 20
MAX_TEXT_LINES = 4_000_000
MAX_LINE_CHARACTERS = 32_000_000
MAX_METADATA_BYTES = 64 << 20
MAX_UNPACKED_BYTES = 1 << 30
"""For whatever has to be decompressed or loaded whole."""

BLOCK_VALUES = 1 << 18
"""Complex values that are in memory at once while a recording is walked through."""


def mebibytes(size: int) -> str:
    return f"{size / 2**20:,.0f} MiB"
