"""The command line's options, as keywords. crates/job/src/python_types.rs writes this file."""

# ruff: noqa: E501
from collections.abc import Sequence
from os import PathLike
from typing import TypedDict


class Options(TypedDict, total=False):
    """The keywords of `transcribe`."""

    format: str | Sequence[str] | None
    """What to write. Several go together, as in midi,csv [default: midi, or what the output's name ends in] (midi, musicxml, mxl, pdf, csv, json, svg, wav, none)"""
    plot: bool
    """Also draw a piano roll, as NAME.svg"""
    sent: bool
    """With --live: also write NAME.sent.tsv, which tells when each note was sent"""
    track: float | str | None
    """Which of a file's sound tracks to read, from 1 [default: the one with the piano]"""
    start: float | str | None
    """Begin at this time, as in 83.5 or 1:23.5. The times in the results count from here"""
    end: float | str | None
    """Stop at this time of the recording"""
    live: str | None
    """Use the plugin's causal engine instead of the offline analysis (classic, fast, balanced, accurate)"""
    setup: str | PathLike[str] | None
    """With --live: write what this set-up would send, or to a .wav what it would sound like"""
    no_piano: bool
    """With --setup: leave the piano out of the .wav"""
    model: str | Sequence[str] | None
    """What to find. Several go together, as in tempo,chords [default: detector] (detector, tempo, beat, chords, hnds, backing, instruments)"""
    hands: bool
    """Write each hand as a track of its own"""
    chord_track: bool
    """Name the chords, and write them as notes on a track of their own"""
    key: str | None
    """The key signature, such as Eb or F#m [default: the one that is found]"""
    pedal: bool
    """With --live: write the sustain pedal, and end each note when its key comes up"""
    no_pedal: bool
    """Write no sustain pedal, and hold each note for as long as it sounds"""
    tempo: float | str | None
    """The tempo of the MIDI file. It sets the bar lines, and moves no note [default: 120]"""
    metre: str | None
    """The time signature of the MIDI file [default: 4/4, or what --model tempo finds]"""
    straighten: bool
    """Put free playing at one tempo, in whole bars: at --tempo, or else at about its own"""
    quantise: int | str | None
    """Move notes to the grid of --tempo, or else to the beats of the playing: 1/16, 1/8T, or a number of parts to a beat"""
    quantise_strength: float | str | None
    """How much of the way to the grid each note moves [default: 100]"""
    quantise_ends: bool
    """Move the ends of the notes to the grid too"""
    swing: float | str | None
    """The first step's share of each pair on that grid, 50 to 75. 67 is a triplet feel [default: 50]"""
    transpose: float | str | None
    """Move the notes by up to 24 semitones"""
    velocity_curve: float | str | None
    """From -100 (softer) to 100 (louder) [default: 0]"""
    profile: str | PathLike[str] | None
    """A piano profile from `tasto learn`, in place of the factory templates"""
    sensitivity: float | str | None
    """From 0 (certain notes only) to 100 (doubtful ones too) [default: 50]"""
    min_duration: float | str | None
    """Drop notes shorter than this, up to 200 [default: 0]"""
    lowest_key: float | str | None
    """The lowest key to report, as a name or a MIDI number [default: A0]"""
    highest_key: float | str | None
    """The highest key to report [default: C8]"""
    beta: float | str | None
    """The beta of the divergence in classic mode, 0 to 2 [default: 0.5]"""
    gate: float | str | None
    """Take sound under this level for silence, -120 to -20 dBFS"""
    reference: float | str | None
    """The pitch of A4, 415 to 466 [default: 440]"""
    fixed_tuning: bool
    """Keep to the reference pitch instead of following the piano's tuning"""
    shortest: int | str | None
    """The shortest note value: 1/4, 1/8, 1/8T, 1/16, 1/16T or 1/32"""
    without: str | Sequence[str] | None
    """Leave these marks off the page (tempo, dynamics, pedal, chords)"""
    lead_sheet: bool
    """Write only the melody and the chords' names, on one staff"""
    title: str | None
    """The title [default: the recording's name]"""
    composer: str | None
    """The composer's name, or any other line under the title"""
    tempo_hint: float | str | None
    """About how fast the beat is, 30 to 300"""
    half_tempo: bool
    """Count half as fast as the beat that was found"""
    double_tempo: bool
    """Count twice as fast"""
    downbeat: float | str | None
    """The time of the first downbeat, or of any other. It also goes with --tempo"""
    bar_lines: float | str | Sequence[float | str] | None
    """The times of a few bar lines where the bars were wrong, such as 12.4,14.9. The rest follows"""
    guide: str | PathLike[str] | None
    """A MIDI file of this piece or a similar one, which tells what notes go together"""
    dynamics: str | None
    """The whole model, or one of its two baselines [default: hnds] (is-nmf, nds, hnds)"""
    transitions: str | None
    """How each frame follows from the one before [default: identity] (full, diagonal, identity)"""
    period: float | str | None
    """How often the backing repeats, 0.2 to 16 [default: found from the sound]"""
    backing: str | PathLike[str] | None
    """A recording of the backing alone, to learn its sounds from"""
    solo: str | PathLike[str] | None
    """A recording of the instrument alone, to learn its sounds from"""
    plain_nmf: bool
    """The baseline: as many bases, none of them held to a period"""
    cold_start: bool
    """Start as the model's paper does, without the detector's notes or any other head start"""
    iterations: float | str | None
    """How many rounds of its own updates the model makes, up to 10000; 0 skips them"""
    seed: float | str | None
    """The seed of the model's random numbers [default: 0]"""


class LiveOptions(TypedDict, total=False):
    """The keywords of `Live`."""

    mode: str | None
    """How the engine weighs delay against accuracy [default: balanced] (classic, fast, balanced, accurate)"""
    pedal: bool
    """Send the sustain pedal, and end each note when its key comes up"""
    profile: str | PathLike[str] | None
    """A piano profile from `tasto learn`, in place of the factory templates"""
    sensitivity: float | str | None
    """From 0 (certain notes only) to 100 (doubtful ones too) [default: 50]"""
    min_duration: float | str | None
    """Drop notes shorter than this, up to 200 [default: 0]"""
    lowest_key: float | str | None
    """The lowest key to report, as a name or a MIDI number [default: A0]"""
    highest_key: float | str | None
    """The highest key to report [default: C8]"""
    beta: float | str | None
    """The beta of the divergence in classic mode, 0 to 2 [default: 0.5]"""
    gate: float | str | None
    """Take sound under this level for silence, -120 to -20 dBFS"""
    reference: float | str | None
    """The pitch of A4, 415 to 466 [default: 440]"""
    fixed_tuning: bool
    """Keep to the reference pitch instead of following the piano's tuning"""
    transpose: float | str | None
    """Move the notes by up to 24 semitones"""
    velocity_curve: float | str | None
    """From -100 (softer) to 100 (louder) [default: 0]"""
