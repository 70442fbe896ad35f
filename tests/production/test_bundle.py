from dataclasses import asdict

import numpy as np
import pytest

from processing.records import Selection
from processing.waveforms.bundle import read_bundle, write_bundle
from processing.waveforms.dataset import scan
from processing.waveforms.reading import read_records


@pytest.mark.parametrize("name", ["kaapvaal", "oplo", "pab"])
def test_a_bundle_reads_exactly_as_its_files_do_and_hides_where_they_lay(shared_data, tmp_path, name):
    root = shared_data / "waveforms"
    with scan(root / name) as dataset:
        source = next(iter(dataset.sources.values()))
        write_bundle(source, tmp_path / "bundle", root)
        direct, bundled = (read_records(each, Selection()) for each in (source, read_bundle(tmp_path / "bundle")))
    assert direct.records and (direct.station, direct.notes) == (bundled.station, bundled.notes)
    np.testing.assert_equal([asdict(each) for each in bundled.records], [asdict(each) for each in direct.records])
    assert [each.reason for each in direct.rejections] == [each.reason for each in bundled.rejections]
    assert bytes(root) not in (tmp_path / "bundle").read_bytes()


def test_a_bundle_leaves_out_the_stations_interleaved_with_its_own(waveforms, tmp_path):
    files = [(folder / f"{folder.name}.mseed").read_bytes() for folder in waveforms]
    mixed = b"".join(file[start : start + 512] for start in range(0, max(map(len, files)), 512) for file in files)
    (tmp_path / "mixed.mseed").write_bytes(mixed)
    with scan([tmp_path, *(path for folder in waveforms for path in folder.glob("*s.csv"))]) as dataset:
        write_bundle(dataset.sources["SY.S0001"], tmp_path / "bundle")
    content = (tmp_path / "bundle").read_bytes()
    assert content.startswith(files[1]) and len(content) < 2 * len(files[1])
