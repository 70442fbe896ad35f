"""Which of a station's sensors to use, and where each of its channels points."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from processing.waveforms.inventory import Epoch
from processing.waveforms.segments import Segment

RULE = "seismometers before accelerometers, broadband before short-period, more components, then the longest recording"

_SEISMOMETERS, _ACCELEROMETERS = "HLPXY", "NG"
_SQUARE_WITHIN_DEG = 20.0
_WORDS = dict.fromkeys(("VERTICAL", "VERT", "UP", "UD", "U-D"), "Z") | dict.fromkeys(("NORTH", "NS", "N-S"), "N")
_WORDS |= dict.fromkeys(("EAST", "EW", "E-W"), "E") | {"RADIAL": "R", "RAD": "R", "SV": "Q", "SH": "T"}
_WORDS |= dict.fromkeys(("TRANS", "TRANSVER", "TANG", "TANGENTI"), "T")
_BY_LETTER_DEG = {"N": 0.0, "E": 90.0}


class Sensor(NamedTuple):
    """The channels that share a location code and all but the last letter of their names."""

    location: str
    band: str

    def __str__(self) -> str:
        return f"{self.location or '--'}.{self.band}"


class Direction(NamedTuple):
    """As the metadata gives it: azimuth clockwise from north, dip down from level, and counts per unit of motion.

    `scale` is SAC's header of that name, which some writers fill with the gain and others with its inverse.
    """

    azimuth_deg: float | None = None
    dip_deg: float | None = None
    gain: float | None = None
    rate_hz: float | None = None
    scale: float | None = None


def is_seismic(channel: str) -> bool:
    """Logs, clocks, mass positions and pressure gauges have other instrument codes."""
    channel = _WORDS.get(channel, channel)
    is_motion = len(channel) != 3 or channel[1] in _SEISMOMETERS + _ACCELEROMETERS
    return bool(channel) and is_motion and channel[-1] in "ZNERT123UVWLQXYPH"


def sensor_of(segment: Segment) -> Sensor:
    return Sensor(segment.location, segment.channel[:-1])


def standard_channels(
    segments: Sequence[Segment], epochs: Sequence[Epoch]
) -> tuple[Sequence[Segment], Sequence[Epoch]]:
    """With names that end in SEED's letters. U is up, as at Hi-net, unless it is one of the oblique U, V and W."""
    channels = {each.channel for each in segments}
    names = {channel: _WORDS[channel] for channel in channels & _WORDS.keys()}
    for channel in channels - names.keys():
        band, letter = channel[:-1], channel[-1]
        is_oblique = {band + "V", band + "W"} & channels or any(
            each.channel == channel and abs(each.dip_deg or 90) < 80 for each in epochs
        )
        if letter == "U" and not is_oblique:
            names[channel] = band + "Z"
        elif channel == "V" and not channels & {"U", "W", "P"}:
            names[channel] = "Z"
    if names:
        segments = [each._replace(channel=names.get(each.channel, each.channel)) for each in segments]
        epochs = [each._replace(channel=names.get(each.channel, each.channel)) for each in epochs]
    return _complete_channels(segments), epochs


def _complete_channels(segments: Sequence[Segment]) -> Sequence[Segment]:
    """Rotating in SAC leaves names such as R. They belong to the sensor of the vertical that starts nearest to them."""
    verticals = sorted((each for each in segments if each.channel[1:].endswith("Z")), key=lambda each: each.start_s)
    if not verticals or all(len(each.channel) > 1 for each in segments):
        return segments
    starts_s = [each.start_s for each in verticals]
    completed = []
    for segment in segments:
        if len(segment.channel) == 1:
            index = bisect_left(starts_s, segment.start_s)
            near = verticals[max(index - 1, 0) : index + 1]
            vertical = min(near, key=lambda each: abs(each.start_s - segment.start_s))
            segment = segment._replace(location=vertical.location, channel=vertical.channel[:-1] + segment.channel)
        completed.append(segment)
    return completed


def rank_sensors(segments: Sequence[Segment]) -> list[Sensor]:
    """Best first, by `RULE`; location codes break ties."""
    letters: dict[Sensor, set[str]] = defaultdict(set)
    recorded_s: dict[Sensor, float] = defaultdict(float)
    for segment in segments:
        letters[sensor_of(segment)].add(segment.channel[-1])
        recorded_s[sensor_of(segment)] += segment.end_s - segment.start_s

    def rank(sensor: Sensor) -> tuple:
        is_accelerometer = len(sensor.band) == 2 and sensor.band[1] in _ACCELEROMETERS
        length = round(math.log(recorded_s[sensor] + 1, 1.1))  # within a tenth is a tie
        return is_accelerometer, sensor.band[:1] not in "BHCF", -min(len(letters[sensor]), 3), -length, sensor

    return sorted(letters, key=rank)


def directions(channels: Mapping[str, Segment], epochs: Sequence[Epoch], time_s: float) -> dict[str, Direction]:
    """By component letter, from the epoch that covers the time, or else from SAC headers."""
    found = _from_headers(channels)
    for letter, segment in channels.items():
        covering = [
            epoch
            for epoch in epochs
            if epoch.channel == segment.channel
            and epoch.start_s <= time_s <= epoch.end_s
            and epoch.location in (None, segment.location)
        ]
        if covering:
            epoch = max(covering, key=lambda each: (each.azimuth_deg is not None, each.start_s))
            azimuth_deg = found[letter].azimuth_deg if epoch.azimuth_deg is None else epoch.azimuth_deg
            dip_deg = found[letter].dip_deg if epoch.dip_deg is None else epoch.dip_deg
            found[letter] = Direction(azimuth_deg, dip_deg, epoch.gain, epoch.rate_hz, found[letter].scale)
    return found


def _from_headers(channels: Mapping[str, Segment]) -> dict[str, Direction]:
    inclinations = {letter: each.sac.inclination_deg if each.sac else None for letter, each in channels.items()}
    vertical = inclinations.get("Z")
    level = [value for letter, value in inclinations.items() if letter != "Z" and value is not None]
    # cmpinc should be the dip plus 90, but some writers store the dip itself.
    holds_dip = vertical == -90 or (vertical == 90 and not any(level))
    return {
        letter: Direction(
            each.sac.azimuth_deg if each.sac else None,
            None if (value := inclinations[letter]) is None else value - (0 if holds_dip else 90),
            scale=each.sac.scale if each.sac else None,
        )
        for letter, each in channels.items()
    }


def horizontal_azimuths(pair: str, found: Mapping[str, Direction]) -> tuple[float, float] | None:
    """Metadata outranks the letters, unless it makes the two far from square, as zeros left for unset values do."""
    first, second = (found[letter].azimuth_deg for letter in pair)
    if first is None and second is not None:
        first = second - 90
    if second is None and first is not None:
        second = first + 90
    if first is not None and second is not None and abs((second - first) % 180 - 90) <= _SQUARE_WITHIN_DEG:
        return first % 360, second % 360
    return (_BY_LETTER_DEG["N"], _BY_LETTER_DEG["E"]) if pair == "NE" else None
