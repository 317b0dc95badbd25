"""What a reader would see in a figure."""

from itertools import combinations


def overprinted(texts):
    """The pairs of visible texts that print over each other."""
    texts[0].figure.canvas.draw()
    shown = [text for text in texts if text.get_visible() and text.get_text()]
    return [
        (one.get_text(), other.get_text())
        for one, other in combinations(shown, 2)
        if one.get_window_extent().overlaps(other.get_window_extent())
    ]


def cut_off(ax):
    """Whether anything that belongs to the axes falls outside the figure."""
    ax.figure.canvas.draw()
    page = ax.figure.bbox.padded(1)
    return not all(page.contains(*corner) for corner in ax.get_tightbbox().corners())
