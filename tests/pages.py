"""What every figure must be like."""

import re
from itertools import combinations

PURE_NUMBERS = (
    "rank|relative|ratio|drift|entries|index|cells|tolerance|CFL|amplitude \\$.alpha|picky|many"
)


def legends(page):
    return [*page.legends, *filter(None, (axes.get_legend() for axes in page.axes))]


def assert_readable(page):
    """Once it is laid out: nothing is cut off, no legend lies on a panel, and no label is a key."""
    page.draw_without_rendering()
    panels = [axes for axes in page.axes if axes.get_visible()]
    whole = page.get_tightbbox()
    assert whole.x0 > -0.02 and whole.x1 < page.get_figwidth() + 0.02
    for legend in legends(page):
        assert not any(legend.get_window_extent().overlaps(axes.bbox) for axes in panels)
    texts = [text.get_text() for legend in legends(page) for text in legend.texts]
    for axes in panels:
        assert axes.bbox.height / page.dpi > 1
        texts += [axes.get_xlabel(), axes.get_ylabel(), axes.get_title("left")]
    assert not any("_" in re.sub(r"(?<!\\)\$.*?\$|\w+\.py:\w+", "", text) for text in texts)
    for label in (text for axes in panels for text in (axes.get_xlabel(), axes.get_ylabel())):
        assert not label or label.endswith("]") or re.search(PURE_NUMBERS, label), label
    assert_apart(page)
    assert "\n" not in page.get_supxlabel()


def assert_apart(page):
    """No two labels, titles or marks touch."""
    texts = [text for legend in legends(page) for text in legend.texts]
    for axes in (each for own in page.axes if own.get_visible() for each in (own, *own.child_axes)):
        texts += [axes._left_title]
        for axis in (each for each in (axes.xaxis, axes.yaxis) if each.get_visible()):
            low, high = sorted(axis.get_view_interval())
            marks = zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
            texts += [axis.label, axis.offsetText, *(t for at, t in marks if low <= at <= high)]
    shown = [text for text in texts if text.get_text() and text.get_visible()]
    for one, other in combinations([(t, t.get_window_extent().padded(-0.5)) for t in shown], 2):
        assert not one[1].overlaps(other[1]), (one[0], other[0])
