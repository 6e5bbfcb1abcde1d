import struct
from datetime import UTC, datetime

import numpy as np
import pytest

from app.errors import Refusal
from app.readers.pd0 import is_pd0, read_pd0
from app.readers.tables import inspect_file, read_table


def ensemble(number, cells=2, good=100):
    fixed = bytearray(40)
    fixed[8:10], fixed[25] = (2, cells), 1 << 3
    struct.pack_into("<H", fixed, 12, 50)
    struct.pack_into("<H", fixed, 32, 120)
    blocks = [
        bytes(fixed),
        struct.pack("<HH8B14xh", 0x80, number, 22, 10, 5, 13, 30, 15, 50, 0, -125),
        struct.pack("<H", 0x100) + struct.pack("<4h", -231, 10, 0, -32768) * cells,
        b"\x34\x12unknown",
        struct.pack("<Hi6xB", 0x4000, 2509, good),
    ]
    *offsets, length = np.cumsum([6 + 2 * len(blocks), *map(len, blocks)])
    raw = struct.pack("<2sHxB5H", b"\x7f\x7f", length, 5, *offsets) + b"".join(blocks)
    return raw + struct.pack("<H", sum(raw) % 65536)


def test_ensembles_are_read_in_si_with_nan_for_what_is_bad_or_absent(tmp_path):
    path = tmp_path / "a.000"
    path.write_bytes(ensemble(1) + ensemble(2, cells=3, good=0))
    found = read_pd0(path)
    assert (found.ensembles, found.cells, found.beams, found.coordinates) == (2, 2, 2, "instrument")
    np.testing.assert_allclose(found.distance, [[1.2, 1.7, np.nan], [1.2, 1.7, 2.2]])
    np.testing.assert_allclose(found.velocity[0, 1], [-0.231, 0.01, 0, np.nan])
    np.testing.assert_allclose(found.surface_range, [0.2509, np.nan])
    assert found.temperature[0] == -1.25
    assert found.time[0] == datetime(2022, 10, 5, 13, 30, 15, 500_000, UTC).timestamp()
    with pytest.raises(Refusal, match="PD0"):
        read_table(path)


def test_damage_costs_only_its_own_bytes(tmp_path):
    path = tmp_path / "a.000"
    spoilt = ensemble(2)[:60] + b"\xaa" + ensemble(2)[61:]
    path.write_bytes(b"\x7f" * 3 + ensemble(1) + spoilt + ensemble(3) + ensemble(4)[:50])
    assert read_pd0(path).number.tolist() == [1, 3]
    assert inspect_file(path).skipped_bytes == 3 + len(spoilt) + 50


def test_a_file_with_no_ensemble_is_refused(tmp_path):
    path = tmp_path / "a.000"
    path.write_bytes(ensemble(1)[:-1])
    assert not is_pd0(path)
    with pytest.raises(Refusal, match="no whole PD0 ensemble"):
        read_pd0(path)
