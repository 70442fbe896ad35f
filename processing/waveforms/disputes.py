"""Headers that put one origin time in several places, as when a script gave files their neighbours' headers."""

from collections import Counter
from collections.abc import Sequence

from processing.records import Event, Rejection
from processing.waveforms.cutting import Cut

_DECISIVE_SIGNAL_TO_NOISE = 4.0


def settle_disputes(
    events: Sequence[Event], cuts: Sequence[Cut], rejections: Sequence[Rejection]
) -> tuple[list[Cut], list[Rejection]]:
    """Keep the claim whose P stands out clearly at its predicted time, or none. Each origin is counted once.

    The onset confirms the distance but not the direction, so the horizontals are left out.
    """
    claims = Counter(event.time for event in events)
    kept = [cut for cut in cuts if claims[cut.ray.event.time] == 1]
    rejected = [each for each in rejections if not each.event or claims[each.event.time] == 1]
    rivals = [cut for cut in cuts if claims[cut.ray.event.time] > 1]
    clear = [cut for cut in rivals if cut.signal_to_noise >= _DECISIVE_SIGNAL_TO_NOISE]
    winners = {cut.ray.event.time: cut for cut in sorted(clear, key=lambda cut: cut.signal_to_noise)}
    kept += [cut.vertical_only("the components' headers name different earthquakes") for cut in winners.values()]

    places = [(cut.ray.event, cut.source) for cut in rivals]
    places += [(each.event, each.source) for each in rejections if each.event and claims[each.event.time] > 1]
    for time, (event, source) in {place[0].time: place for place in places}.items():
        if time not in winners:
            detail = (
                f"The metadata puts the earthquake of {time:%Y-%m-%d %H:%M:%S} in {claims[time]} different places, and "
                "no clear onset picks one. Correct the headers evla and evlo, or give a catalogue (--events)."
            )
            rejected.append(Rejection("headers disagree", detail, source, event))
    return sorted(kept, key=lambda cut: cut.ray.event.time), rejected
