"""Colours, axes and labels that all plots share."""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The palette of Okabe and Ito, without its yellow, which is faint on white.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
BLUE, VERMILION, GREEN, PURPLE, ORANGE = COLOURS[:5]
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)))
DATA = "#444444"
FAINT = "#BBBBBB"
ROWS = "#999999"  # behind curves
_ABOVE: dict[str, Any] = {  # a legend in one row under the title, for a panel that has no free corner
    "loc": "lower center",
    "bbox_to_anchor": (0.5, 1),
    "ncols": 3,
    "borderaxespad": 0,
    "handlelength": 0.8,
    "handletextpad": 0.3,
    "columnspacing": 0.9,
}
HEAVY = 25  # the top of an axis over the median, from which it takes logs; an exponential margin stays below
_ROW_OF_LEGEND = 19  # points


def sheet(rows: int, columns: int, width: float, height: float) -> Any:
    """Return a new figure, with room for so many panels of this size."""
    import matplotlib.pyplot as plt

    return plt.figure(figsize=(width * columns, height * rows), layout="constrained")


def panels(rows: int, columns: int, width: float = 4.2, height: float = 3.6) -> Any:
    """Return a new figure and its axes."""
    figure = sheet(rows, columns, width, height)
    return figure, figure.subplots(rows, columns)


def axes(ax: "Axes | None") -> "Axes":
    """Return the axes given, or new ones."""
    return panels(1, 1, 5.2, 4.0)[1] if ax is None else ax


def shown_label(name: object) -> str:
    """Return a user's name for a legend, which would hide one that begins with an underscore."""
    return f" {name}" if str(name).startswith("_") else str(name)


def finish(ax: "Axes", x: object, y: object, title: str = "", legend: str | None = None) -> "Axes":
    """Label the axes. Names are the user's, so nothing is read as mathtext."""
    ax.set_xlabel(str(x), parse_math=False)
    ax.set_ylabel(str(y), parse_math=False)
    is_above = legend == "above"
    ax.set_title(title, parse_math=False, fontsize="medium", pad=_ROW_OF_LEGEND if is_above else None)
    ax.spines[["top", "right"]].set_visible(False)
    if legend:
        place = _ABOVE if is_above else {"loc": legend}
        for text in ax.legend(frameon=False, fontsize="small", **place).get_texts():
            text.set_parse_math(False)
    return ax
