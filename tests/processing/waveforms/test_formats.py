"""Waveforms in the formats that other libraries write, each written by its maker."""

import sys
import warnings
from pathlib import Path

import numpy as np
import obspy
import pytest
from pymseed import DataEncoding, MS3TraceList

from processing.errors import InputError
from processing.files.archives import LimitError, Limits
from processing.waveforms.bundle import read_bundle, write_bundle
from processing.waveforms.dataset import scan
from processing.waveforms.finding import Finder
from processing.waveforms.miniseed import read_miniseed
from processing.waveforms.reading import read_records

OBSPYS_OWN = Path(obspy.__file__).parent / "io/mseed/tests/data"


@pytest.mark.parametrize(
    "name",
    [
        "bizarre/mseed_no_blkt_1000.mseed",
        "mseed_not_a_single_blkt_48byte_data_offset.mseed",
        "various_noise_records.mseed",
        "single_record_plus_noise_record.mseed",
        "RJOB.BW.EHZ.D.300806.0000.fullseed",
        "blockette008.mseed",
        "fullseed.mseed",
        "gecko_non_ascii_header.ms",
        "encoding/int32_Steim2_littleEndian.mseed",
    ],
)
def test_the_odd_miniseed_of_obspys_tests_reads_as_obspy_reads_it(name):
    finder = Finder()
    finder.walk(str(OBSPYS_OWN / name), name)
    segments = [segment for each in finder.segments.values() for segment in each]
    ours = [piece for segment in segments for piece in read_miniseed(segment, segment.start_s, segment.end_s)]
    with warnings.catch_warnings(action="ignore"):
        theirs = obspy.read(OBSPYS_OWN / name, "MSEED")
    assert not finder.skipped
    assert sorted((round(each.start_s, 3), each.samples.tolist()) for each in ours) == sorted(
        (round(each.stats.starttime.timestamp, 3), each.data.tolist()) for each in theirs
    )
    finder.close()


def test_full_seed_gives_its_stations_too():
    with scan(OBSPYS_OWN.parents[2] / "xseed/tests/data/arclink_full.seed") as dataset:
        (source,) = dataset.sources.values()
    assert (source.station.id, round(source.station.latitude_deg, 1)) == ("GR.FUR", 48.2)


def write_version_3(bench, encoding=DataEncoding.STEIM2):
    traces = MS3TraceList()
    for letter in "ZNE":
        trace = (quake := bench.quake()).trace(f"BH{letter}")
        kind = "f" if encoding == DataEncoding.FLOAT32 else "i"
        samples = trace.data.astype(f"{kind}4")
        traces.add_data(f"FDSN:ZZ_TEST__B_H_{letter}", samples, kind, 20.0, starttime=trace.stats.starttime.ns)
    bench.tables(quake)
    traces.to_file(path := bench.folder / "data", max_record_length=512, encoding=encoding, format_version=3)
    return path


@pytest.mark.parametrize("encoding", [DataEncoding.STEIM2, DataEncoding.FLOAT32])
def test_miniseed_3_is_read_also_from_a_bundle(bench, tmp_path, encoding):
    assert write_version_3(bench, encoding).read_bytes().startswith(b"MS\x03")
    bench.assert_oriented(records := bench.read(), 1)
    write_bundle(scan(bench.folder).sources["ZZ.TEST"], tmp_path / "bundle")
    np.testing.assert_array_equal(read_records(read_bundle(tmp_path / "bundle")).records[0].r, records[0].r)
    assert not bench.skipped


def test_damaged_miniseed_3_is_named(bench):
    content = (path := write_version_3(bench, DataEncoding.FLOAT32)).read_bytes()
    middle = content.index(b"B_H_Z") + 12 * 511 + 200
    path.write_bytes(content[:middle] + b"\1\2\3" + content[middle + 3 : -50])
    assert not bench.read() and bench.reasons == ["damaged file"] and "cut off" in bench.skipped[0].detail


@pytest.fixture
def example():
    """The raw records of CX.PB01 that `rf` ships, with their metadata, and what we read from them."""
    rf = pytest.importorskip("rf")
    folder = Path(rf.__file__).parent / "example"
    paths = [folder / name for name in ("example_data.mseed", "example_events.xml", "example_inventory.xml")]
    return paths, read_records(scan(paths).sources["CX.PB01"]).records


@pytest.mark.slow
def test_asdf_gives_waveforms_earthquakes_and_stations(example, tmp_path):
    pyasdf = pytest.importorskip("pyasdf")
    (data, events, stations), expected = example
    with pyasdf.ASDFDataSet(str(path := tmp_path / "set.h5"), mpi=False) as dataset:
        dataset.add_waveforms(stream := obspy.read(data), tag="raw_recording")
        dataset.add_waveforms(stream[:3].copy().differentiate(), tag="processed")
        dataset.add_quakeml(obspy.read_events(events)), dataset.add_stationxml(obspy.read_inventory(stations))
    with scan(path) as dataset:
        records = read_records(dataset.sources["CX.PB01"]).records
    assert "tagged processed were passed over" in dataset.notes[0] and not dataset.skipped
    for ours, theirs in zip(records, expected, strict=True):
        np.testing.assert_allclose(ours.r, theirs.r, atol=1e-6)
    with pytest.raises(LimitError):
        scan(path, limits=Limits(unpacked_bytes=1000))


@pytest.mark.slow
def test_the_hdf5_of_rf_carries_its_own_metadata(tmp_path):
    rf, _ = pytest.importorskip("rf"), pytest.importorskip("obspyh5")
    rf.rfstats(stream := rf.read_rf())
    stream.write(str(tmp_path / "records.h5"), "H5")
    with scan(Path(rf.__file__).parent / "example/minimal_example.tar.gz") as dataset:
        expected = read_records(dataset.sources["CX.PB01"]).records
    with scan(tmp_path) as dataset:
        records = read_records(dataset.sources["CX.PB01"]).records
    assert len(records) >= 2
    for ours, theirs in zip(records, expected, strict=True):
        assert np.corrcoef(ours.r, theirs.r)[0, 1] > 0.999


def test_hdf5_that_is_not_ours_to_read_says_why(tmp_path, monkeypatch):
    h5py, _ = pytest.importorskip("h5py"), pytest.importorskip("pyasdf")
    with h5py.File(path := tmp_path / "data.h5", "w") as file:
        file["numbers"] = [1, 2]
    with pytest.raises(InputError, match="neither ASDF nor rf's"):
        scan(path)
    with h5py.File(linking := tmp_path / "linking.h5", "w") as file:
        file.attrs["file_format"], file["waveforms"] = "obspyh5", h5py.ExternalLink(str(path), "/")
    with pytest.raises(InputError, match="links to data elsewhere"):
        scan(linking)
    monkeypatch.setitem(sys.modules, "pyasdf", None)
    with pytest.raises(InputError, match=r"install mohoscope\[hdf5\]"):
        scan(path)
