"""Map a function of plain arrays over tiles, each with the halo it asks for."""

from xspatialreg.blocks.groups import per_group
from xspatialreg.blocks.mapping import Job, Output, map_tiles
from xspatialreg.blocks.running import is_lazy, run
from xspatialreg.blocks.sources import Source
from xspatialreg.blocks.tiling import Tile, Tiling, plan_tiles

__all__ = [
    "Job",
    "Output",
    "Source",
    "Tile",
    "Tiling",
    "is_lazy",
    "map_tiles",
    "per_group",
    "plan_tiles",
    "run",
]
