"""Prints a MIDI file's notes as mido reads them, then as pretty_midi does."""

import sys

import mido
import pretty_midi

Row = tuple[float, int, float, int]


def with_mido(path: str) -> list[Row]:
    now, held, notes = 0.0, {}, []
    for message in mido.MidiFile(path):
        now += message.time
        if message.type == "note_on":
            held[message.note] = (now, message.velocity)
        elif message.type == "note_off":
            onset, velocity = held.pop(message.note)
            notes.append((onset, message.note, now, velocity))
    return notes


def with_pretty_midi(path: str) -> list[Row]:
    (piano,) = pretty_midi.PrettyMIDI(path).instruments
    return [(note.start, note.pitch, note.end, note.velocity) for note in piano.notes]


if __name__ == "__main__":
    for read in (with_mido, with_pretty_midi):
        for row in sorted(read(sys.argv[1])):
            print(*row)
