import numpy as np
import pytest
from nptdms import TdmsFile

from app.errors import Refusal
from app.readers.pd0 import read_pd0
from app.readers.tables import inspect_file, open_series, read_table

pytestmark = pytest.mark.public


@pytest.mark.parametrize(
    ("name", "rows", "columns", "column", "unit", "first"),
    [
        ("gauging/AquaCalcSample.csv", 27, 19, "DIST", None, 0),
        ("hill/D_Liszka_et_al_turbine.csv", 65, 4, "Blade Angle", None, 8),
        ("hill/Mogu_Ns_114_rpm.csv", 9, 4, "n11", None, 63.9),
        ("hill/ZZA324.xlsx", 318, 3, "eta", None, 0.89),
        ("hill/zz680.xlsx", 11293, 3, "N11", None, 189.219),
        ("lvm/short.lvm", 10, 2, "Excitation (Trigger)", "Newtons", 0.914018),
        ("lvm/long_single_header_multi_ch.lvm", 16384, 3, "F", "g", 0.05253),
        ("lvm/multi_time_column.lvm", 3, 4, "Acceleration", "g", 0.532608),
        ("lvm/with_comments.lvm", 9, 5, "Temperatura", "°C", 5.479238),
        ("lvm/with_empty_fields.lvm", 7, 8, "Dev0/Ai0 1", None, -0.011923),
        ("lvm/fridge_multirate.lvm", 930, 18, "T5", None, 53.478743),
        ("lvm/headerless_comma_nan.lvm", 718, 4, "column 2", None, 4.482024),
        ("nist/Pontius.dat", 40, 2, "y", None, 0.11019),
        ("nist/NumAcc4.dat", 1001, 1, "Y", None, 10000000.2),
        ("plant/Power.txt", 3601, 2, "column 2", None, -231576.2565),
        ("tdms/raw1.tdms", 2000, 7, "First  Channel", "Volts", -0.18402661),
        ("tracer/AD422041.CSV", 3046, 16, "Value", "µS/cm", 342),
        ("tracer/205145-10mH2O_26_08_2021-08_30_00.CSV", 34622, 6, "ConRaw", "mS/cm", 0),
    ],
)
def test_a_real_file_has_its_known_shape(public, name, rows, columns, column, unit, first):
    seen = inspect_file(public / name)
    found = next(each for each in seen.columns if each.name == column)
    assert (seen.rows, len(seen.columns), found.unit) == (rows, columns, unit)
    assert found.first == pytest.approx(first, rel=1e-7)


def test_the_salt_slug_gives_its_discharge(public):
    table = read_table(next(public.glob("tracer/205145*")))
    clock = table.numbers("time", "s") % 86400
    wave = table.numbers("ConRaw")[(clock >= 9.1 * 3600) & (clock <= 9.1 * 3600 + 600)] * 1014.336
    assert 2000 / (wave - wave[:10].mean()).sum() == pytest.approx(5.3, rel=0.05)


def test_a_sheet_with_quantities_in_rows_is_refused(public):
    with pytest.raises(Refusal, match="quantities in rows"):
        read_table(public / "hill/137-kw.xls")


def test_tdms_files_read_as_nptdms_reads_them(public):
    for path in public.glob("tdms/*.tdms"):
        whole = TdmsFile.read(path)
        with open_series(path) as parts:
            for part in parts:
                (piece,) = part.pieces()
                for column, channel in zip(piece.columns, whole[part.name].channels(), strict=True):
                    if channel.dtype.kind == "c":
                        assert "complex" in column.problem
                    else:
                        np.testing.assert_array_equal(column.values[: len(channel)], channel[:])


# The counts that come with the files, 158 and 10,274, leave out their last 3 and 6 bytes.
@pytest.mark.parametrize(
    ("name", "counts", "first"),
    [
        ("JRICHM2210-39.000", (54, 25, 158 + 3), -0.231),
        ("RDI_test01.000", (22, 36, 772), 0.112),
        ("RDI_7f79.000", (60, 32, 10_274 + 6), -1.359),
    ],
)
def test_real_pd0_files(public, name, counts, first):
    found = read_pd0(public / "pd0" / name)
    assert (found.ensembles, found.cells, found.skipped_bytes) == counts
    assert found.velocity[0, 0, 0] == first
