"""
Is a texture linear, and the same in each direction?
====================================================

Lu, Lundervold, Tjøstheim and Yao (2007) describe images of bundled straws by a curve for each of a
pixel's four neighbours. The bundle here is simulated: bright discs with dark walls. For a real
texture, give the path of any PNG, JPEG or TIFF image, of which the middle is used.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr
from scipy.spatial import KDTree

import xspatialreg  # noqa: F401  (registers .spreg)

SIDE = 61  # pixels, as in the paper: a window small enough to look the same throughout


def straws(rng):
    row, col = np.mgrid[-1:12, -1:12].reshape(2, -1)
    centres = 7 * np.column_stack([row * np.sqrt(3) / 2, col + row % 2 / 2])
    centres += rng.normal(0, 0.4, centres.shape)
    distance, _ = KDTree(centres).query(np.indices((SIDE, SIDE)).transpose(1, 2, 0))
    return 0.5 - 0.3 * np.tanh(3 * (distance - 2.8)) + rng.normal(0, 0.04, distance.shape)


def middle_of(path):
    image = plt.imread(path)
    grey = image[..., :3].mean(axis=-1) if image.ndim == 3 else image
    top, left = (max(size - SIDE, 0) // 2 for size in grey.shape)
    return np.flipud(grey[top : top + SIDE, left : left + SIDE])  # maps count rows upwards


pixels = middle_of(sys.argv[1]) if sys.argv[1:] else straws(np.random.default_rng(0))
image = xr.DataArray(pixels, dims=("row", "col"), name="intensity")
image.spreg.plot.map(cmap="gray")

# %%
# The dashed lines are those of the auto-normal scheme, which is linear.

image.spreg.additive().spreg.plot.components(autonormal=image.spreg.autonormal())

# %%
# A statistic far to the right of its bootstrap distribution rejects the simple model.

linearity = image.spreg.linearity_test(n_boot=199, seed=0)
isotropy = image.spreg.isotropy_test(n_boot=199, seed=0)
print(f"linearity: p = {float(linearity['p_value']):.3f}")
print(f"isotropy:  p = {float(isotropy['p_value']):.3f}")
linearity.spreg.plot.bootstrap()
plt.show()
