import numpy as np

from eegstudy.group.neighbours import channel_adjacency
from eegstudy.storage.store import Store


def test_a_subset_keeps_the_neighbours_of_its_named_channels(pictures):
    group = Store(pictures / "results/group/channels/groups/erp.zarr")
    names = group.read("channel").tolist()
    adjacency = channel_adjacency(group, np.array([names.index(name) for name in ("O1", "Fp1", "Oz")]))
    assert np.argwhere(np.triu(adjacency, 1)).tolist() == [[0, 2]]
