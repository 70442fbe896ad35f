"""Reading one channel over a span of time, across files and records."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from processing.records import UNREADABLE_FILE
from processing.waveforms.miniseed import read_miniseed
from processing.waveforms.sac import read_sac
from processing.waveforms.segments import Piece, Segment, Unusable

RATE_TOLERANCE = 1e-4


def read_span(segments: Iterable[Segment], start_s: float, end_s: float) -> list[Piece]:
    """The unbroken pieces that one channel's segments hold of a span, in order, as float64. Overlaps count once.

    Rates within `RATE_TOLERANCE` of each other are one rate. A larger change ends a piece, as a gap does.
    """
    pieces = []
    for segment in segments:
        if segment.samples is not None:
            pieces.append(Piece(segment.start_s, segment.rate_hz, segment.samples))
        elif segment.start_s <= end_s and segment.end_s >= start_s:
            try:
                pieces += (read_sac if segment.sac else read_miniseed)(segment, start_s, end_s)
            except OSError as error:
                raise Unusable(UNREADABLE_FILE, f"{error.strerror}. It has moved since it was listed.") from error
    runs: list[tuple[Piece, list[np.ndarray]]] = []
    last_s = -np.inf
    for piece in sorted(pieces, key=lambda piece: piece.start_s):
        first = piece.index(max(start_s, last_s + 1 / piece.rate_hz))
        piece = piece.part(first, piece.index(end_s) + 1)
        if not len(piece.samples):
            continue
        follows = (piece.start_s - last_s) * piece.rate_hz < 1.51
        if follows and abs(piece.rate_hz / runs[-1][0].rate_hz - 1) < RATE_TOLERANCE:
            runs[-1][1].append(piece.samples)
        else:
            runs.append((piece, [piece.samples]))
        last_s = piece.end_s
    with np.errstate(invalid="ignore"):
        return [replace(piece, samples=np.concatenate(parts, dtype=float)) for piece, parts in runs]
