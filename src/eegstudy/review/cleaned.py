"""A stretch of a recording as the cleaning leaves it, with the decisions as they stand."""

from collections.abc import Collection

import numpy as np

from eegstudy.arrays import Floats
from eegstudy.cleaning.components import read_decompositions
from eegstudy.cleaning.continuous.chunked_filter import ChunkedFilter, Cut
from eegstudy.cleaning.continuous.placement import Placement, stretches_of
from eegstudy.cleaning.continuous.signal import CleanedSignal
from eegstudy.formats.subject import Run
from eegstudy.storage.store import Store


def cleaned_stretch(
    cleaned: CleanedSignal, run: Run, samples: range, ica: Store | None, removed: Collection[str]
) -> Floats:
    """(channel of the file, time) at the final rate, for some samples of the file. `cleaned` has cut its trials."""
    chunked, rows = ChunkedFilter(run.recording, cleaned.preprocess), cleaned.layout.rows_of(run)
    ratio, parts = cleaned.sfreq / run.recording.sfreq, []
    for stretch in stretches_of(run.recording, cleaned.sfreq):
        first, last = (round((edge - stretch.origin) * ratio) for edge in (samples.start, samples.stop))
        if own := range(max(first, stretch.samples.start), min(last, stretch.samples.stop)):
            cut = Cut([Placement(stretch, own, "")], np.zeros((1, len(cleaned.channels.names), len(own))))
            if whole := cleaned.wholes.get(run.file):
                chunked.fill_from(whole, cut)
            else:
                chunked.fill([cut], rows)
            parts.append(cut.signal[0])
    matrix = cleaned.transform(run)
    used = matrix.any(axis=0)
    signal = matrix[:, used] @ np.hstack(parts)[used]
    for part in read_decompositions(ica) if ica else ():
        if part.own_trials([run.variables])[0]:
            chosen = [i for i, name in enumerate(part.names) if name in removed]
            signal = part.without(signal, cleaned.channels.names, chosen)
    return np.asarray(signal[rows])
