"""Report the eye cluster and the central clusters' mu rhythm of the motor study: python motor_clusters.py FOLDER

FOLDER is a copy of the study with the settings given in docs/clusterings.md, in which
results/group/components/executed/timef.zarr has been made.
"""

import sys
from pathlib import Path

import pandas as pd
import xarray as xr
from scipy.stats import ttest_1samp

results = Path(sys.argv[1]) / "results"
clusters = xr.open_zarr(results / "clusterings/main/clusters.zarr").load()
table = clusters[["n_components", "n_subjects", "label", "label_share", "stability"]].to_dataframe()
peaks = abs(clusters.topography).stack(point=("y", "x")).idxmax("point").values
table[["peak_y", "peak_x"]] = pd.DataFrame(list(peaks), table.index)
ersp = xr.open_zarr(results / "group/components/executed/timef.zarr").ersp.sel(freq=slice(8, 13), time=slice(0.5, 3.5))
mu = ersp.mean([dim for dim in ersp.dims if dim not in ("subject", "channel")], skipna=False).load()
for name in table.index:
    values = mu.sel(channel=f"main/{name}").dropna("subject").values
    table.loc[name, ["mu_db", "n_falling", "p"]] = values.mean(), (values < 0).sum(), ttest_1samp(values, 0).pvalue
table["central"] = table.peak_x**2 + table.peak_y**2 < 0.2**2  # 36° from the vertex
print(table.round(4).to_string())
