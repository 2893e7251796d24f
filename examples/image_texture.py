"""Describe an image's texture by additive curves, as in Lu, Lundervold, Tjøstheim and Yao (2007).

The paper's magnetic resonance images of bundled straws came from the EC COST B11 project, and we
know of no public copy. The default is a simulated bundle: bright discs with dark walls. Any PNG,
JPEG or TIFF image will do instead, such as a photograph from the USC-SIPI texture volume.
"""

import argparse
from pathlib import Path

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


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("data", nargs="?", help="an image, of which the middle is used")
parser.add_argument("--out", type=Path, default="example-output", help="the folder to write to")
args = parser.parse_args()
args.out.mkdir(parents=True, exist_ok=True)

pixels = middle_of(args.data) if args.data else straws(np.random.default_rng(0))
image = xr.DataArray(pixels, dims=("row", "col"), name="intensity")

fit = image.spreg.additive()  # a curve for each of a pixel's four neighbours
print(fit.spreg.summary())

linearity = image.spreg.linearity_test(n_boot=199, seed=0)
isotropy = image.spreg.isotropy_test(n_boot=199, seed=0)
print(f"\nlinearity: p = {float(linearity['p_value']):.3f}")
print(f"isotropy:  p = {float(isotropy['p_value']):.3f}")

image.spreg.plot.map(cmap="gray").savefig(args.out / "texture-image.png")
fit.spreg.plot(autonormal=image.spreg.autonormal()).savefig(args.out / "texture-components.png")
linearity.spreg.plot().savefig(args.out / "texture-linearity.png")
