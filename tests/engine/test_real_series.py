import numpy as np
import pytest
import ruptures
from draws import draws

from streamseg import Segmenter, segment


def squared_error(xs, changes):
    return sum(((part - part.mean()) ** 2).sum() for part in np.split(xs, changes))


def test_marotta_has_the_papers_changes(data_dir):
    changes = segment(np.loadtxt(data_dir / "TEK17.txt"), 11).changes
    assert changes == [161, 372, 1151, 1390, 2165, 2330, 3150, 3404, 4160, 4433]


def test_power_has_the_papers_summer(data_dir):
    result = segment(np.loadtxt(data_dir / "dutch_power_demand.txt"), 3)
    assert result.changes == [8232, 22015]
    means = [s.mean for s in result.segments]
    assert means == pytest.approx([1212.914845, 1076.447363, 1172.030557], abs=1e-6)


@pytest.mark.parametrize(
    ("name", "column"),
    [
        ("TEK17.txt", 0),
        ("dutch_power_demand.txt", 0),
        ("ann_gun_CentroidA.txt", 0),
        ("ann_gun_CentroidA.txt", 1),
    ],
)
@pytest.mark.parametrize(("pruning", "min_size"), [("full", 1), ("border", 1), ("full", 25)])
def test_costs_match_ruptures(data_dir, name, column, pruning, min_size):
    series = np.loadtxt(data_dir / name, ndmin=2)[:, column]
    engine = Segmenter(20, pruning=pruning, min_size=min_size)
    for n in draws((700, 2000), (700, 2000, 5000)):
        engine.extend(series[engine.n : n])
        peer = ruptures.KernelCPD("linear", min_size=min_size).fit(series[:n])
        for k in range(20, 1, -1):
            expected = squared_error(series[:n], peer.predict(n_bkps=k - 1)[:-1])
            result = engine.segmentation(k)
            assert result.cost == pytest.approx(expected, rel=1e-9)
            assert squared_error(series[:n], result.changes) == pytest.approx(expected, rel=1e-9)
