"""A band for the troubles: bass, drums and a melody, in the key and time of a piano's labelled notes.

It shares no code with the band that the detector is trained against, and that one lacks these programs.
"""

import numpy as np
from labels import Performance
from pretty_midi import Instrument, Note

BEAT_SECONDS = 0.5
# General MIDI: a soprano saxophone, an English horn, a muted trumpet, a fiddle and a harmonica; a picked
# bass; a jazz kit.
MELODY_PROGRAMS, BASS_PROGRAM, KIT_PROGRAM = (64, 69, 59, 110, 22), 34, 32
KICK, SNARE, RIDE = 36, 38, 51
LOWEST_BASS, MELODY_PITCHES = 31, np.arange(58, 82)


def beats(piano: Performance) -> np.ndarray:
    """Each is the piano's onset nearest to where it is due, if one is near."""
    times = [piano.onset.min()]
    while (due := times[-1] + BEAT_SECONDS) < piano.onset.max():
        nearest = piano.onset[np.abs(piano.onset - due).argmin()]
        times.append(nearest if abs(nearest - due) < BEAT_SECONDS / 3 else due)
    return np.array(times)


def chord(piano: Performance, time: float) -> np.ndarray:
    """The pitches of the last few notes up to this time."""
    order = np.argsort(piano.onset)
    return np.asarray(piano.pitch[order][piano.onset[order] < time + 0.05][-5:])


def band(piano: Performance, number: int) -> dict[str, Instrument]:
    """The number chooses the melody and its instrument."""
    rng, times = np.random.default_rng(number), beats(piano)
    melody, bass = Instrument(MELODY_PROGRAMS[number % len(MELODY_PROGRAMS)]), Instrument(BASS_PROGRAM)
    drums, pitch = Instrument(KIT_PROGRAM, is_drum=True), 70
    for beat, (start, end) in enumerate(zip(times, times[1:], strict=False)):
        middle = (start + end) / 2
        root = LOWEST_BASS + (chord(piano, start).min() - LOWEST_BASS) % 12
        bass.notes.append(Note(90, int(root + 7 * (beat % 4 == 3)), start, end - 0.05))
        for drum, velocity, time in ((SNARE if beat % 2 else KICK, 90, start), (RIDE, 80, start), (RIDE, 60, middle)):
            drums.notes.append(Note(velocity, drum, time, time + 0.1))
        for onset, offset in [(start, middle), (middle, end)] if rng.random() < 0.5 else [(start, end)]:
            allowed = MELODY_PITCHES[np.isin(MELODY_PITCHES % 12, chord(piano, onset) % 12)]
            pitch = int(allowed[np.abs(allowed - pitch - rng.normal(0, 4)).argmin()])
            melody.notes.append(Note(int(rng.integers(75, 105)), pitch, onset, offset - 0.01))
    return {"melody": melody, "bass": bass, "drums": drums}
