import numpy as np

from steadfit.plots import points, style


def test_a_million_points_are_thinned_but_the_tails_are_kept():
    x, y = np.random.default_rng(0).standard_normal((2, 10**6))
    ax = style.panel(None, "", "")
    points.scatter(ax, x, y)
    drawn = ax.lines[0].get_xdata()
    assert len(drawn) < 30_000
    assert np.isin(x[np.hypot(x, y) > 4.8], drawn).all()


def test_labels_are_literal_and_do_not_crowd():
    x, y = np.array([0, 0.001, 1, 0.5]), np.array([0, 0.001, 1, 0.5])
    ax = style.panel(None, "", "")
    points.scatter(ax, x, y)
    points.name_rows(ax, x, y, np.array([3, 2, 1, 0]), np.array(["$a^$", "second", "third", "fourth"]))
    assert [text.get_text() for text in ax.texts] == ["$a^$", "third"]
    assert style.png(ax.figure)
