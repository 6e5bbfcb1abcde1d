"""The spectrum of a run's channel, read in pieces so that a run of any length fits in memory."""

from collections.abc import Iterator, Sequence

import numpy as np

from app.acquisition.rig import Channel
from app.errors import Refusal
from app.lab.runs import RunRecord
from app.lab.samples import StreamSamples, find_channel
from app.lab.store import Lab
from app.physics.curves import Array
from app.physics.model_test import spectrum
from app.physics.model_test.spectrum import Spectrum

_GAP = np.array([np.nan])


def channel_spectrum(
    lab: Lab, run: RunRecord, name: str, resolution: float | None
) -> tuple[Channel, Spectrum]:
    channel, streams = find_channel(lab, run, name)
    if channel.signal == "counts":
        raise Refusal(
            f"{channel.title} is counted in pulses, which give one value a block and so no "
            "spectrum. Choose an analog channel."
        )
    if not streams:
        raise Refusal(f"{run.name} has no samples of {channel.title}.")
    rate = max(streams, key=lambda stream: stream.length).rate
    alike = [stream for stream in streams if stream.rate == rate]
    count = spectrum.longest_stretch(_pieces(alike, channel.name))
    length = spectrum.segment_length(count, rate, resolution)
    return channel, spectrum.welch(_pieces(alike, channel.name), rate, length)


def _pieces(streams: Sequence[StreamSamples], name: str) -> Iterator[Array]:
    for stream in streams:
        last = np.nan
        for times, scaled in stream.pieces(name):
            yield spectrum.with_gaps(np.r_[last, times], scaled[name].values, stream.rate)
            last = times[-1]
        yield _GAP
