"""A chart that is drawn for a phone keeps all its text, inside the picture and apart."""

from itertools import pairwise

import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg

from housing_dagster.charts.figures import draw, panels

NAMES = [f"A long name for the group of homes {number}" for number in range(18)]


def on_phone(chart):
    figure = draw(chart, pd.DataFrame({"value": range(len(NAMES))}), simulated=True, narrow=True)
    FigureCanvasAgg(figure).draw()
    drawn, frame = figure.get_tightbbox(), figure.bbox_inches
    assert frame.contains(*drawn.min) and frame.contains(*drawn.max)
    return figure


def test_panels_stand_in_a_column_and_their_names_do_not_overlap():
    def chart(axes, rows):
        for panel in panels(axes, 2, "A caption that is much too long for one line of a phone"):
            panel.barh(NAMES, rows["value"])

    upper, lower = on_phone(chart).axes
    assert upper.get_position().y0 > lower.get_position().y1
    labels = lower.get_yticklabels()
    assert [label.get_text().replace("\n", " ") for label in labels] == NAMES
    boxes = [label.get_window_extent() for label in labels]
    assert not any(one.overlaps(other) for one, other in pairwise(boxes))


def test_a_legend_moves_off_the_data():
    def chart(axes, rows):
        axes.plot(rows["value"], label="The index, with its 95% band")
        axes.legend()

    figure = on_phone(chart)
    (legend,) = figure.legends
    assert [text.get_text() for text in legend.get_texts()] == ["The index, with its 95% band"]
    assert legend.get_window_extent().y1 < figure.axes[0].get_window_extent().y0
