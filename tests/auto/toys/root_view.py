"""A view from outside the package: the square root, under which counts have an even noise."""

import numpy as np

from streamseg._auto.fitting.views.values import Rescaled


class Root(Rescaled):
    name = "root"
    needs = "no value may be below 0"
    phrase = "on a root scale"
    remark = "It looks like a count, so its square root was segmented."
    slope_name = "root_slope"

    @classmethod
    def show(cls, quantity):
        return np.sqrt(np.where(quantity >= 0, quantity, np.nan))

    @classmethod
    def invert(cls, viewed):
        return viewed * viewed

    @classmethod
    def stretch(cls, viewed):
        return 2 * viewed
