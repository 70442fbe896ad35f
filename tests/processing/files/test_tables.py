import contextlib
import csv
import io
from datetime import UTC, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from processing.errors import InputError
from processing.files.csv_writer import csv_text
from processing.files.tables.columns import KILOMETRES
from processing.files.tables.reading import LATITUDE, LONGITUDE, Column, read_table

TIME = Column("time", kind="time")
DEPTH = Column("depth", units=KILOMETRES)
COLUMNS = (TIME, LATITUDE, LONGITUDE, DEPTH, Column("place", kind="text", required=False))
POINTS = (LONGITUDE, LATITUDE, DEPTH)
ROWS = [
    (datetime(2012, 1, 30, 5, 10, 59, tzinfo=UTC), -14.214, -75.65, 34.5, "Pérou, l'Ica"),
    (datetime(2012, 2, 3, 17, 5, 1, tzinfo=UTC), 9.1596, 184.0, 600.0, 'the "deep" one'),
]


def values(text, columns=POINTS, **options):
    return [tuple(row.values()) for row in read_table(text.encode(), columns, **options).rows]


@settings(max_examples=150)
@given(
    separator=st.sampled_from(",;\t| "),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Earthquakes of 2012", "# time, latitude, longitude and depth of events", "sep=;"]),
    case=st.sampled_from([str.lower, str.upper, str.title]),
    spelling=st.sampled_from(
        [
            "%Y-%m-%dT%H:%M:%SZ",
            "%Y/%m/%d %H:%M:%S",
            "%d/%m/%Y %H:%M:%S",
            "%m/%d/%Y %I:%M:%S %p",
            "%d.%m.%Y %H:%M:%S",
            "%d %b %Y %H:%M:%S UTC",
            "%Y%m%d%H%M%S",
            "%Y-%j %H:%M:%S",
        ]
    ),
    order=st.permutations(range(5)),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_every_way_of_saving_gives_the_same_values(
    separator, mark, encoding, ending, title, case, spelling, order, quoting
):
    rows = [[case(name) for name in ("time", "lat", "longitude", "depth (km)", "place")]]
    rows += [
        [f"{time:{spelling}}", *(str(x).replace(".", mark) for x in numbers), place] for time, *numbers, place in ROWS
    ]
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=ending, quoting=quoting).writerows(
        [row[n] for n in order] for row in rows
    )
    content = f"{title}{ending}{text.getvalue()}".encode(encoding)
    assert [tuple(row.values()) for row in read_table(content, COLUMNS).rows] == ROWS


@pytest.mark.parametrize(
    "text",
    [
        "lat,lon,depth\n-20.5,130.25,41\n",
        "# lon lat depth\n130.25\t-20.5\t41\n",
        "Longitude (°E)  Latitude (°N)  Depth [m]\n130.25  -20.5  41000  # checked\n",
        "lon;lat;depth;;\n;;;;\ndeg;deg;m\n130,25;−20,5;41.000,0;;\nSource: our survey\n",
        "lon,lat,depth\n130°15'E,20°30'00\"S,41 km\nlon,lat,depth\nTotal,,41\n",
        "lon,lat (°S),depth\n130.25,20.5,4.1e1\n",
        "Our points\n130.25 -20.5 41\n",
        "130,25 -20,5 41\n",
        "130.25, -20.5, 41\n",
        "130.25,-20.5,41\n",
        "lon,lat,depth\n,,km\n130.25,(20.5),41\n",
        "lon,lat,depth_km\n-,-,km\n130.25,-20.5,41\n",
        "lon,lat,depth (m below sea level)\nE130.25,S 20.5,41000\n",
        "lon,lat,ns,depth\n130.25,-20.5,3,41\n",
    ],
)
def test_layouts(text):
    assert values(text, headerless=("longitude", "latitude", "depth")) == [(130.25, -20.5, 41)]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lon,lat,depth\n130,-20,41\n-20,130,41\n", r"line 3: latitude '130' .* swapped"),
        ("lon\tlat\tdepth\n130\t-20\t1,234\n", r"line 2: depth '1,234' may be 1\.234 or 1234"),
        ("lon,lat,depth\n130,25,-20,5,41\n", "line 2: 5 values stand where 3"),
        ("lon,lat,depth\n130,-20,deep\n", "line 2: depth 'deep' is not a number"),
        ("lon,lat,depth\n130,-20,NaN\n", "line 2: depth is missing"),
        ("lon,lat,depth\n#DIV/0!,-20,41\n1,2,3\n", "line 2: longitude '#DIV/0!' is not a number"),
        ("Our points\n#DIV/0!,-20,41\n1,2,3\n", "line 2: longitude '#DIV/0!' is not a number"),
        (",-20,41\n1,2,3\n", "line 1: longitude is missing"),
        ("lon,lat,depth\n130,-20,1e999\n", "too large"),
        ("lat,lon,thickness\n-20,30,41\n", "line 1: the header lacks depth"),
        (f"lon,lat,depth\n130,-20,{'1.' * 50}\n", "too long"),
        ("lon,lat,depth\n130,20°75'S,41\n", "over 60 minutes"),
        ("lon,lat,depth\n", "no rows"),
        ("", "is empty"),
        ("PK\x03\x04", "Save the table as CSV"),
    ],
)
def test_a_fault_names_its_line_value_and_cure(text, words):
    with pytest.raises(InputError, match=words):
        values(text, headerless=("longitude", "latitude", "depth"))


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("2012-01-30T15:10:59+10:00", "05:10:59"),
        ("2012-01-30 05:10:60.0", "05:11:00"),
        ("1327900259", "05:10:59"),
        ("40938.5", "12:00:00"),
        ("01/02/2012 05:10", "day or the month first"),
        ("2012-01-30 05:10 EST", "not a date and time"),
        ("05:10:59", "not a date and time"),
        ("10:59.5", "lost its date and hour"),
    ],
)
def test_times(cell, expected):
    text = f"time,lat\n{cell},1\n"
    if expected[0].isdigit():
        assert values(text, (TIME, LATITUDE))[0][0].isoformat() == f"2012-01-30T{expected}+00:00"
    else:
        with pytest.raises(InputError, match=expected):
            values(text, (TIME, LATITUDE))


@pytest.mark.parametrize(
    ("header", "cells", "first"),
    [
        ("time", ["97/05/10 07:57"], "1997-05-10 07:57"),
        ("time", ["01/05/10 07:57", "99/05/10 07:57"], "2001-05-10 07:57"),
        ("time (dd/mm/yyyy)", ["01/02/2012 07:57"], "2012-02-01 07:57"),
        ("time (mm/dd/yyyy)", ["01/02/2012 07:57"], "2012-01-02 07:57"),
        ("time (yy/mm/dd)", ["19/05/10 07:57"], "2019-05-10 07:57"),
        ("time (local)", ["2012-01-30 17:57+10:00"], "2012-01-30 07:57"),
    ],
)
def test_other_rows_or_the_header_settle_a_date(header, cells, first):
    table = read_table("".join([f"{header},lat\n", *(f"{cell},1\n" for cell in cells)]).encode(), (TIME, LATITUDE))
    assert f"{table.rows[0]['time']:%Y-%m-%d %H:%M}" == first and not table.notes


@pytest.mark.parametrize(
    ("header", "cells", "expected"),
    [
        ("yr,mo,dy,hr,mn,sec", "15,3,14,0,10,59.5", None),
        ("year,month,day,hour,minute,second", "2015.0,3.0,14.0,0.0,10.0,59.5", None),
        ("date,time", "42077,00:10:59.5", None),
        ("date,time", "20150314,1059.5", None),
        ("date (yymmdd),time", "150314,001059.5", None),
        ("date,time", "150314,001059.5", "year or the day first"),
        ("date,time", "14/03/2015,10:59.5", "lost its hour"),
        ("date,time", "2015-03-14,", "time is missing"),
    ],
)
def test_a_time_in_several_columns(header, cells, expected):
    text = f"{header},lat\n{cells},1\n"
    if expected:
        with pytest.raises(InputError, match=expected):
            values(text, (TIME, LATITUDE))
    else:
        assert values(text, (TIME, LATITUDE)) == [(datetime(2015, 3, 14, 0, 10, 59, 500_000, UTC), 1)]


@pytest.mark.parametrize("zone", ["local", "UTC+10", "AEST"])
def test_local_times_are_never_taken_for_utc(zone):
    with pytest.raises(InputError, match="is local, by its header"):
        values(f"time ({zone}),lat\n2012-01-30 15:10:59,1\n", (TIME, LATITUDE))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time,lat,lon,depth\n19/05/10 07:57,1,2,3\n", "have two digits"),
        ("time,lat (S),lon,depth\n2012-01-30,-20,2,3\n", "opposite hemisphere"),
        ("time,lat,lon,depth (fathoms)\n2012-01-30,1,2,3\n", "no unit that we know"),
    ],
)
def test_a_likely_reading_is_taken_with_a_note(text, words):
    (note,) = read_table(text.encode(), COLUMNS).notes
    assert words in note


def test_bad_rows_can_be_skipped_and_counted():
    table = read_table(b"lon,lat,depth\n1,2,3\n1,2,-\n\n4,5,6\n", POINTS, name="points.csv", skip_bad_rows=True)
    assert (table.lines, table.column("depth")) == ((2, 5), [3, 6]) and table.skipped[0].startswith(
        "points.csv, line 3"
    )


@pytest.mark.parametrize("text", ["=1+1", "+a", "-b", "@SUM(A1)", 'a "b", c', "two\nlines", "O'Neil `x` é", "NA"])
def test_written_text_stays_text_and_comes_back(text):
    written = csv_text(("depth", "place"), [(-1.5, text)], comments=[f"by {text},{text}"])
    assert not any(cell[0] in "=+@" or cell == "-b" for row in csv.reader(io.StringIO(written)) for cell in row)
    assert values(written, (DEPTH, COLUMNS[-1])) == [(-1.5, text)]


@pytest.mark.slow
@settings(max_examples=100)
@given(
    st.lists(st.sampled_from([*"0123456789,,,.;-:/\" \n\n#eT°'", "2012-01-30", "km", "\0", "٣"])).map("".join)
    | st.text()
)
def test_any_text_gives_rows_or_an_input_error(body):
    for header in ("", "time,lat,lon,depth\n", "date time lat lon depth\n"):
        with contextlib.suppress(InputError):
            assert values(header + body, COLUMNS, headerless=("time", "latitude", "longitude", "depth"))
