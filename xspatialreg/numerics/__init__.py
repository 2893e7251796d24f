"""The statistics, on plain arrays. Nothing here knows of xarray or Dask."""
