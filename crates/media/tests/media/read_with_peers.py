"""Prints what mido and pretty_midi find in MIDI files.

Each line has the file, a kind such as `mido.note`, a time in seconds, and any other fields.
"""

import sys

import mido
import pretty_midi


def with_mido(path: str) -> None:
    now, held = 0.0, {}
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on":
            held[message.note] = (now, message.velocity)
        elif message.type == "note_off":
            onset, velocity = held.pop(message.note)
            print(path, "mido.note", onset, message.note, now, velocity)
        elif message.type == "set_tempo":
            print(path, "mido.tempo", now, 60e6 / message.tempo)
        elif message.type == "marker":
            print(path, "mido.marker", now, message.text)


def with_pretty_midi(path: str) -> None:
    music = pretty_midi.PrettyMIDI(path)
    (piano,) = music.instruments
    for note in piano.notes:
        print(path, "pretty_midi.note", note.start, note.pitch, note.end, note.velocity)
    if music.get_end_time() < 600:
        for beat in music.get_beats():
            print(path, "pretty_midi.beat", beat)
        for downbeat in music.get_downbeats():
            print(path, "pretty_midi.downbeat", downbeat)


if __name__ == "__main__":
    for name in sys.argv[1:]:
        with_mido(name)
        with_pretty_midi(name)
