"""Files that other tools open."""

import os

from xspatialreg.accessor.base import Methods


class SavingMethods(Methods):
    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write a fit, scores or a forecast as the command line does.

        Unlike that of ``to_netcdf``, the file opens in cdo, has an unlimited time, and may have
        any names. It appears whole or not at all. A lazy result is computed once, and written
        chunk by chunk from this process, so a cluster's workers need not see the disk.

        Parameters
        ----------
        path : str or path
            Its extension chooses the format: ``.nc``, ``.zarr`` or, but for fits, ``.csv``.
        overwrite : bool, default False
            Whether to replace a file that exists.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> from xspatialreg import open_data, simulate
        >>> fit = simulate.gao2006(seed=0).spreg.autonormal()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     fit.spreg.save(pathlib.Path(folder, "fit.nc"))
        ...     open_data(pathlib.Path(folder, "fit.nc")).attrs["spreg_model"]
        'autonormal'
        """
        from xspatialreg.io.destination import save

        save(self._data, path, overwrite)
