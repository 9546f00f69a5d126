"""Write flow.csv in the current folder: two months of hourly flow through a water pipe.

The series ships with River, and was donated to it by Tecnojest s.r.l.
"""

import shutil

from river.datasets import WaterFlow

shutil.copyfile(WaterFlow().path, "flow.csv")
