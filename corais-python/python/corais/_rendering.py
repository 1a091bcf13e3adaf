"""An observation as a table of text, or as a picture."""

import numpy as np
from numpy.typing import NDArray

MODES = ["ansi", "rgb_array"]
Frame = str | NDArray[np.uint8]


def check_mode(mode: str | None) -> str | None:
    if mode is not None and mode not in MODES:
        raise ValueError(f"there is no render_mode {mode!r}; give one of {MODES}, or None")
    return mode


def render(mode: str | None, edges: list[str], features: list[str], rows: NDArray[np.float32]) -> Frame:
    if mode == "ansi":
        table = [["edge", *features]] + [[edge, *(f"{it:.3g}" for it in row)] for edge, row in zip(edges, rows)]
        widths = [max(map(len, column)) for column in zip(*table)]
        return "".join("  ".join(map(str.rjust, line, widths)) + "\n" for line in table)
    # A bar for each edge: the work that it has in grey, and what the next request would add in blue.
    column = {name: rows[:, place] for place, name in enumerate(features)}
    held = column["remaining_work" if "remaining_work" in column else "finish_before"]
    total = column.get("finish", held + column["computing"] / np.maximum(column["replicas"], 1))
    across = np.linspace(0, 1.05 * float(total.max()) or 1.0, 320, endpoint=False)
    picture = np.full((len(edges), 16, len(across), 3), 255, np.uint8)
    for bar, ends in zip(picture, zip(total, held)):
        for end, colour in zip(ends, [(0, 114, 178), (150, 150, 150)]):
            bar[2:-2, across < end] = colour
    return picture.reshape(-1, len(across), 3)
