"""Finding files, telling what they are, and surviving bad ones."""

import contextlib
import gzip
import pickle
import shutil
import struct
from pathlib import Path

import obspy
import pytest

from processing.errors import InputError
from processing.files.archives import LimitError, Limits
from processing.waveforms.catalogue import read_catalogue
from processing.waveforms.dataset import scan
from processing.waveforms.inventory import read_inventory
from processing.waveforms.reading import read_records
from tests.damage import damaged

STATION = '<Station code="TEST" startDate="{}"><Latitude>{}</Latitude><Longitude>20</Longitude>{}</Station>'
CHANNEL = '<Elevation>-2400</Elevation><Channel code="BHZ" locationCode="" startDate="{}" endDate="{}"/>'
QUAKEML = (
    '<quakeml><event><origin publicID="a"><time><value>{}</value></time><latitude><value>60</value></latitude>'
    "<longitude><value>30</value></longitude><depth><value>30000</value></depth></origin>"
    "<magnitude><mag><value>6</value></mag></magnitude></event></quakeml>"
)


def stationxml(*networks):
    body = "".join(f'<Network code="ZZ" startDate="{start}">{inside}</Network>' for start, inside in networks)
    return f'<?xml version="1.0"?><FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{body}</FDSNStationXML>'


def test_clutter_is_ignored_quietly(bench):
    bench.sac(bench.quake())
    (bench.folder / "__MACOSX").mkdir()
    (bench.folder / "loop").symlink_to(bench.folder)
    clutter = {
        "__MACOSX/._0.sac": b"\0\5\26\7" * 50,
        ".DS_Store": b"\0\1\2\3" * 50,
        "README.txt": b"time latitude longitude of the stations",
        "map.png": b"\x89PNG\1\2\3\4",
        "notes.txt": b"related work: latitude 10",
        "truth.csv": b"name,latitude,longitude,site,moho_km\nZZ.TEST,10,20,basin,35\n",
        "layout.xml": b"<project/>",
    }
    for name, content in clutter.items():
        (bench.folder / name).write_bytes(content)
    assert len(bench.read()) == 1 and not bench.skipped and not bench.notes


def test_inputs_that_had_no_effect_are_named(bench, tmp_path):
    path = bench.sac(quake := bench.quake())
    bench.tables(quake)
    (picture := tmp_path / "map.png").write_bytes(b"\x89PNG")
    (text := tmp_path / "list.txt").write_text("nothing of ours")
    (events := tmp_path / "ours.csv").write_text(f"time,lat,lon,depth,mag,agency\n{quake.row.strip()},ISC\n")
    (stations := tmp_path / "theirs.csv").write_text("sta,lat,lon\nOTHER,1,2\n")
    notes = scan([path, picture, text, bench.folder / "events.csv"], events, stations).notes
    words = (
        "passed over: agency",
        "map.png had no effect",
        "list.txt had no",
        "replaces the other",
        "theirs.csv had no",
    )
    assert all(each in note for each, note in zip(words, notes, strict=True))


@pytest.mark.parametrize("name", [".TEST..BHZ.sac", "2015.073.ZZ.TEST..BHZ.M", "TEST.NC", "run.log/a"])
def test_a_waveform_is_read_whatever_its_name(bench, name):
    path, target = bench.sac(bench.quake()), bench.folder / name
    target.parent.mkdir(exist_ok=True)
    path.rename(target)
    assert len(bench.read()) == 1


def test_metadata_under_another_network_code_is_a_last_resort(bench):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    (bench.folder / "stations.txt").write_text("net,sta,lat,lon\nYY,TEST,10,20\n")
    assert len(bench.read()) == 1 and "YY.TEST" in bench.notes


def test_bad_files_are_named_and_the_rest_is_read(bench):
    bench.sac(bench.quake())
    short = bench.sac(bench.quake(1))
    short.write_bytes(short.read_bytes()[:-400])
    (bench.folder / "empty.mseed").touch()
    (bench.folder / "stations.xml").write_text(stationxml()[:-9])
    (bench.folder / "events.csv").write_text("when,where\n1,2\n")
    (bench.folder / "broken.zip").write_bytes(b"PK\x03\x04 and no more")
    assert len(bench.read()) == 1
    assert {Path(each.source).name: each.reason for each in bench.skipped} == {
        short.name: "damaged file",
        "empty.mseed": "unknown format",
        "stations.xml": "bad metadata",
        "events.csv": "bad metadata",
        "broken.zip": "bad archive entry",
    }
    assert "promises 3000 samples, but it holds 2900" in bench.skipped[0].detail


def test_a_pickled_stream_is_never_opened(bench, monkeypatch):
    bench.sac(quake := bench.quake())
    (bench.folder / "stream.mseed").write_bytes(pickle.dumps(obspy.Stream([quake.trace()]), 2))
    for name in ("load", "loads"):
        monkeypatch.setattr(pickle, name, lambda *_, **__: pytest.fail("unpickled"))
    assert len(bench.read()) == 1 and [each.reason for each in bench.skipped] == ["unknown format"]


@pytest.mark.parametrize(("kept_bytes", "usable"), [(-100, 1), (6000, 0)])
def test_miniseed_cut_inside_a_record_is_reported_and_used_if_it_covers_the_window(bench, kept_bytes, usable):
    path = bench.mseed((quake := bench.quake()).trace())
    path.write_bytes(path.read_bytes()[:kept_bytes])
    bench.tables(quake)
    assert len(bench.read()) == usable and "cut off" in bench.skipped[0].detail
    assert bench.reasons == ["record too short"] * (1 - usable)


@pytest.mark.parametrize("form", ["zip", "tar", "gztar", "bztar", "xztar"])
def test_archives_are_read_and_cleaned_up(bench, tmp_path, form):
    path = bench.mseed((quake := bench.quake()).trace())
    path.with_suffix(".mseed.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()
    bench.tables(quake)
    archive = shutil.make_archive(tmp_path / "set", form, tmp_path, bench.folder.name)
    with scan([archive]) as dataset:
        source = dataset.sources["ZZ.TEST"]
        assert len(read_records(source).records) == 1 and source.segments[0].name.startswith(archive)
    assert not Path(source.segments[0].path).exists()
    with pytest.raises(LimitError, match="2 files"):
        scan([archive], limits=Limits(files=2))


def test_what_is_missing_is_said(bench):
    with pytest.raises(InputError, match="does not exist"):
        scan(bench.folder / "absent")
    with pytest.raises(InputError, match="No SAC or miniSEED"):
        scan(bench.folder)
    bench.mseed(bench.quake().trace())
    with pytest.raises(InputError, match=r"ZZ\.TEST: Nothing gives this station's position.*--stations"):
        scan(bench.folder)
    with pytest.raises(InputError, match=r"absent\.csv: No such file"):
        scan(bench.folder, events=bench.folder / "absent.csv")


def test_named_files_override_what_is_found(bench, tmp_path):
    first, second = bench.quake(0), bench.quake(1)
    bench.sac(first, stla=50.0), bench.sac(second, stla=50.0), bench.tables(first, second)
    (events := tmp_path / "a").write_text(f"time,lat,lon,depth,mag\n{second.row}")
    (stations := tmp_path / "b").write_text("sta;lon;lat;elevation (km)\nzz.test;20,0;10,01;1,5\n")
    found = read_records(scan(bench.folder, events, stations).sources["ZZ.TEST"])
    assert (found.station.latitude_deg, found.station.elevation_m) == (10.01, 1500)
    assert [each.arrival.event.time.day for each in found.records] == [15] and "from the station file" in found.notes[0]


@pytest.mark.parametrize("given", ["folder", "file", "dot"])
def test_missing_metadata_is_sought_around_the_paths_only_when_asked(bench, monkeypatch, given):
    path = bench.mseed((quake := bench.quake()).trace())
    bench.tables(quake)
    for folder, file in (("TEST", path), ("stations", bench.folder / "stations.txt")):
        (bench.folder / folder).mkdir()
        file.rename(bench.folder / folder / "0.txt")
    monkeypatch.chdir(bench.folder / "TEST")
    path = {"folder": bench.folder / "TEST", "file": bench.folder / "TEST/0.txt", "dot": "."}[given]
    with pytest.raises(InputError, match="Nothing gives this station's position"):
        scan(path)
    dataset = scan(path, look_around=True)
    assert len(read_records(dataset.sources["ZZ.TEST"]).records) == 1
    assert "earthquakes were taken from" in dataset.notes[0] and "stations/0.txt" in dataset.notes[1]


def test_files_around_a_complete_set_are_left_alone(bench):
    bench.sac(bench.quake())
    (bench.folder.parent / "stations.csv").write_text("sta,lat,lon\nTEST,50,50\n")
    (bench.folder.parent / "events.csv").write_text("not a table")
    dataset = scan(bench.folder, look_around=True)
    assert dataset.sources["ZZ.TEST"].station.latitude_deg == 10 and not dataset.notes and not dataset.skipped


@pytest.mark.parametrize(
    "texts",
    [
        ["station,stla,stlo,time,evla,evlo,evdp\nTEST,10,20,{},60,30,30\n"],
        ["name,time,lat,lon,depth\nFinland,{},60,30,30\n", "name,time,lat,lon,elev\nZZ.TEST.00.BHZ,{},10,20,5\n"],
    ],
)
def test_a_table_is_told_by_its_columns_whatever_its_name(bench, texts):
    bench.mseed((quake := bench.quake()).trace())
    for number, text in enumerate(texts):
        (bench.folder / f"{number}.csv").write_text(text.format(quake.origin))
    assert len(bench.read()) == 1 and not bench.skipped and not bench.reasons


def test_metadata_that_must_be_converted_says_so(bench):
    bench.sac(bench.quake())
    (bench.folder / "a.xml").write_text('<?xml version="1.0"?><seiscomp><Inventory/></seiscomp>')
    (bench.folder / "b.dataless").write_bytes(b"000001V 010".ljust(4096))
    assert bench.read() and ["to StationXML" in each.detail for each in bench.skipped] == [True, True]
    with pytest.raises(InputError, match="list a folder of them among the waveforms"):
        scan(bench.folder, stations=bench.folder)


@pytest.mark.parametrize("form", ["SACXY", "GSE2", "SLIST", "SH_ASC"])
def test_waveforms_as_text_are_named(bench, form):
    trace = bench.quake().trace(span_s=(0, 2))
    trace.data = trace.data.astype("i4" if form == "GSE2" else "f4")
    trace.write(str(bench.folder / "record.asc"), form)
    with pytest.raises(InputError, match=r"record\.asc: It is neither binary SAC nor miniSEED"):
        scan(bench.folder)


def test_station_files_that_disagree_are_pointed_out(bench):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    (bench.folder / "stations_old.csv").write_text("sta,lat,lon\nTEST,11,20\n")
    assert bench.read() and "two places, 111 km apart. 10, 20 was used" in bench.notes


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("events.csv", "time,lat,lon\n2015-03-14T11:02:03.5,60,30\n", "covers that day, in UTC"),
        ("more.csv", "time,lat,lon\n2015-03-14T01:02:11,60,30\n", "as another catalogue has it"),
        ("stations.txt", "sta,lat,lon\nTEST,50,20\n", "check the station's latitude and longitude"),
    ],
)
def test_wrong_metadata_is_suspected_when_nothing_fits(bench, name, text, words):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    (bench.folder / name).write_text(text)
    assert not bench.read() and words in bench.details


def test_metadata_repeated_for_each_earthquake_counts_once(bench):
    bench.sac(quake := bench.quake()), bench.tables(quake, channels=[("BHZ", 0, -90)] * 50)
    assert len(scan(bench.folder).sources["ZZ.TEST"].epochs) == 1


def test_origins_that_a_spreadsheet_cut_to_minutes_are_pointed_out(tmp_path):
    (path := tmp_path / "list").write_text("time,lat,lon,depth\n" + "30/01/2012 5:10,1,2,3\n" * 4)
    assert "no origin has seconds" in read_catalogue(path, "list").notes[0]


def test_a_reused_network_code_is_told_apart_by_channel_epochs(bench):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    (bench.folder / "stations.txt").write_text(
        stationxml(
            ("1998-01-01", STATION.format("1998-01-01", -33, CHANNEL.format("1998-01-01", "1999-01-01"))),
            ("2014-01-01", STATION.format("2014-01-01", 10, CHANNEL.format("2014-01-01", "2016-01-01"))),
            ("2020-01-01", STATION.format("2010-01-01", 55, CHANNEL.format("2020-01-01", ""))),
        )
    )
    assert len(bench.read()) == 1
    assert (bench.station.network_start_year, bench.station.latitude_deg, bench.station.elevation_m) == (
        2014,
        10,
        -2400,
    )


@pytest.mark.parametrize(("stel", "expected"), [(4500.0, 4500), (-5200.0, -5200), (-999999.0, None)])
def test_an_elevation_is_kept_only_if_it_is_on_the_earth(bench, stel, expected):
    bench.sac(bench.quake(), stel=stel)
    assert bench.read() and bench.station.elevation_m == expected
    assert ("elevation was taken as unknown" in bench.notes) == (expected is None)


@pytest.mark.parametrize("writer", ["sac", "table"])
@pytest.mark.parametrize(("written", "expected"), [(0.95, 950), (-3.125, -3125), (1.5, None), (4, 4), (12.25, 12.25)])
def test_elevations_in_kilometres_do_not_pass_as_metres(bench, writer, written, expected):
    bench.sac(bench.quake(), stel=written if writer == "sac" else None)
    if writer == "table":
        (bench.folder / "stations.csv").write_text(f"sta,lat,lon,elevation\nTEST,10,20,{written}\n")
    assert bench.read() and bench.station.elevation_m == expected
    assert ("km" in bench.notes) == (written != expected)


def test_a_channels_own_position_outranks_its_stations(bench):
    bench.mseed((quake := bench.quake()).trace()), bench.tables(quake)
    channel = (
        '<Channel code="BHZ" locationCode="{}"><Latitude>{}</Latitude><Longitude>20</Longitude>'
        "<Elevation>{}</Elevation><SampleRate>25</SampleRate></Channel>"
    )
    inside = "<Elevation>5</Elevation>" + channel.format("10", 10.2, 80) + channel.format("", 10, 700)
    (bench.folder / "stations.txt").write_text(stationxml(("2014-01-01", STATION.format("", 10.1, inside))))
    found = read_records(scan(bench.folder).sources["ZZ.TEST"])
    assert (found.station.latitude_deg, found.station.elevation_m, len(found.records)) == (10, 700, 1)
    assert "metadata says 25" in found.checks.warnings[0]


def test_the_footer_of_sac_7_gives_exact_times(bench):
    trace = (quake := bench.quake()).trace()
    reference = obspy.UTCDateTime(1990, 1, 1)  # single precision is then good to a minute
    content = bytearray((path := bench.sac(quake, trace, reftime=reference)).read_bytes())
    struct.pack_into("<i", content, 304, 7)
    times_s = [trace.stats.starttime - reference, trace.stats.endtime - reference, quake.origin - reference]
    path.write_bytes(content + struct.pack("<22d", 0.05, *times_s, *[-12345] * 12, 30, 60, 20, 10, -12345, -12345))
    (record,) = bench.read()
    assert obspy.UTCDateTime(record.arrival.event.time) == quake.origin
    assert record.start_s + record.z.argmax() / 10 == pytest.approx(1.5, abs=0.06)


def test_records_from_another_site_under_the_same_code_are_kept_apart(bench):
    for number, latitude in enumerate((10.0, 10.0, 11.0)):
        bench.sac(bench.quake(number), stla=latitude)
    assert len(bench.read()) == 2 and bench.reasons == ["another site"]


@pytest.mark.parametrize("mark", ["sac", "xml", "table"])
def test_a_synthetic_station_says_so(bench, mark):
    bench.sac(bench.quake(), kinst="SYNTH" if mark == "sac" else "STS-2")
    texts = {
        "xml": stationxml(("2014-01-01", "<Description>SYNTHETIC</Description>" + STATION.format("", 10, ""))),
        "table": "station,lat,lon,synthetic\nTEST,10,20,TRUE\n",
        "sac": "station,lat,lon,synthetic\nTEST,10,20,\n",
    }
    (bench.folder / "sites").write_text(texts[mark])
    assert bench.read() and bench.station.synthetic


def test_codes_are_made_safe_for_file_names(bench):
    bench.sac(bench.quake(), kstnm="../a'b", knetwk=None)
    assert list(scan(bench.folder).sources) == ["XX.___A_B"]


def test_quakeml_agrees_with_obspy(shared_data):
    path = shared_data / "waveforms/oplo/00_eq_events.xml"
    for ours, theirs in zip(read_catalogue(path, "").events, obspy.read_events(path, "QUAKEML"), strict=True):
        origin = theirs.preferred_origin()
        assert (obspy.UTCDateTime(ours.time), ours.latitude_deg) == (origin.time, origin.latitude)
        assert (ours.depth_km, ours.magnitude) == pytest.approx(
            (origin.depth / 1000, theirs.preferred_magnitude().mag), abs=1e-3
        )


@pytest.mark.parametrize(
    "text",
    [
        "time,latitude,longitude,depth,mag,magType,nst,place\n"
        '2012-01-30T05:10:59.460Z,-14.2,-75.6,34,6.4,mww,,"10 km SE of Ica, Peru"\n',
        "#EventID|Time|Latitude|Longitude|Depth/km|Author|MagType|Magnitude|EventLocationName\n"
        "1|2012-01-30T05:10:59.46|-14.2|-75.6|34|ISC|MW|6.4|NEAR COAST, PERU\n",
        "International Seismological Centre\n--EVENT--|----ORIGIN (PRIME HYPOCENTRE)----|--MAGNITUDES--\n"
        "  EVENTID,TYPE,AUTHOR ,DATE      ,TIME       ,LAT  ,LON  ,DEPTH,DEPFIX,AUTHOR ,TYPE  ,MAG\n"
        "600500001,  ke,ISC    ,2012-01-30,05:10:59.46,-14.2,-75.6, 34.0,TRUE  ,ISC    ,mb    , 6.4,"
        "GCMT,MW,6.3\n\nSTOP\n",
        "year month day hour min sec lat lon depth_m Mw\n2012 1 30 5 10 59.46 14.2S 284.4 34000 6.4\n",
        "yyyy mm dd hh mm ss lat lon z mag\n2012 1 30 5 10 59.46 S14.2 W75.6 34 6.4\n",
        "year,jday,hour,min,sec,lat,NS,lon,EW,depth (m b.s.l.),mag\n2012,30,5,10,59.46,14.2,S,75.6,W,34000,6.4\n",
        "date;hour;minute;second;lat;lon;depth;mag\n30.01.2012;5;10;59,46;-14 12;-75 36 00;34;6,4\n",
        "Time (AEST),Time (UTC),lat,lon,depth,mag\n2012-01-30 15:10:59,2012-01-30 05:10:59.46,-14.2,-75.6,34,6.4\n",
        "year,month,day,time,lat,lon,depth,preferred_magnitude\n2012,1,30,05:10:59.46,-14.2,-75.6,34,6.4\n",
    ],
    ids=["USGS", "FDSN", "ISC", "parts", "two mm", "day of year", "clock in parts", "two zones", "date in parts"],
)
def test_catalogues_as_the_agencies_write_them(tmp_path, text):
    (path := tmp_path / "list").write_text(text)
    (event,) = read_catalogue(path, "list").events
    assert event.time.isoformat() == "2012-01-30T05:10:59.460000+00:00"
    assert (event.latitude_deg, event.longitude_deg, event.depth_km, event.magnitude) == (-14.2, -75.6, 34, 6.4)


@pytest.mark.parametrize("end", ["present", "-1", ""])
def test_a_station_that_is_still_open(tmp_path, end):
    (path := tmp_path / "list").write_text(f"sta,lat,lon,elev,ondate,offdate\nA,1,2,-12345,1970002,{end}\n")
    (epoch,) = read_inventory(path, "list").epochs
    assert (epoch.start_s, epoch.end_s, epoch.station.elevation_m) == (86400, float("inf"), None)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning", "error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("kind", ["sac", "steim", "float", "xml", "quakeml", "events", "stations"])
def test_damage_never_gives_a_traceback(bench, kind):
    trace = (quake := bench.quake()).trace(span_s=(-10, 25), rate_hz=10)
    if kind == "steim":
        trace.data = trace.data.astype("i4")
    path = bench.sac(quake, trace) if kind == "sac" else bench.mseed(trace)
    if kind != "sac":
        bench.tables(quake)
    if kind in ("xml", "stations"):
        path = bench.folder / "stations.txt"
    if kind in ("quakeml", "events"):
        path = bench.folder / "events.csv"
    if kind == "xml":
        path.write_text(stationxml(("2014-01-01", STATION.format("2014-01-01", 10, CHANNEL.format("2014-01-01", "")))))
    if kind == "quakeml":
        path.write_text(QUAKEML.format(quake.origin))
    assert len(bench.read()) == 1
    for content in damaged(path.read_bytes(), 60):
        path.write_bytes(content)
        with contextlib.suppress(InputError), scan(bench.folder) as dataset:
            for source in dataset.sources.values():
                assert all(abs(record.z).max() < float("inf") for record in read_records(source).records)
