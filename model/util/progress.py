"""Progress bars, on stderr and only when it is a terminal."""

from tqdm import tqdm


def progress_bar(total: int | None, description: str, unit: str = "frame") -> tqdm:
    """A bar that appears once the work has taken a second. Use it as a context manager."""
    return tqdm(total=total, desc=description, unit=unit, disable=None, leave=False, delay=1.0)
