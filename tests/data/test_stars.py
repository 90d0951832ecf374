import numpy as np

from steadfit.data import stars


def test_the_stars_are_the_published_table(shared):
    published = np.loadtxt(shared / "tables/starsCYG.csv", delimiter=",", skiprows=1)
    np.testing.assert_array_equal(np.column_stack(stars()), published)
