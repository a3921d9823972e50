//! Whether the bars of a MIDI file are those of its notes. A digital piano, or a DAW with its
//! metronome off, writes bars that have nothing to do with the playing.

use tasto_music::{Grid, Metre, Note, TempoCurve, TempoMap, Transcription, metre};
use tasto_theory::BeatHints;

/// A time that is this many beats from a beat is on it.
const ON_THE_BEAT: f64 = 0.15;
/// Even syncopated music begins a note at this share of its bar lines.
const LEAST_SHARE_STRUCK: f64 = 1.0 / 3.0;
/// Notes have been quantised if this share of them is so many beats from a twelfth of a beat, at most.
const QUANTISED_SHARE: f64 = 0.9;
const QUANTISED_BEATS: f64 = 0.003;
/// Two lengths of bar that differ by less than this many octaves are one.
const SAME_LENGTH: f64 = 0.05;

/// The grid's beats, if the notes follow them. They are in onset order.
pub(super) fn if_followed(music: &Transcription, grid: &Grid) -> Option<TempoMap> {
    // Some programs write bars of one beat where they know of none.
    let has_bars = |own: &TempoMap| own.beats_per_bar() > 1 && !music.notes.is_empty();
    let own = TempoMap::of_grid(grid, music.end()).filter(has_bars)?;
    let found = || tasto_theory::find_beats(music, &BeatHints::default());
    // A file has these when nobody has chosen any.
    let is_default = own.sections() == [(0, (4, 4))]
        && own.is_steady()
        && (own.bpm() - TempoCurve::DEFAULT_TEMPO).abs() < 1e-3;
    let is_quantised = is_quantised(music, &own);
    let fits = tasto_theory::follows_click(music, &own)
        && (is_quantised || strikes_bar_lines(music, &own));
    let is_followed = match fits {
        true if is_default => found().is_none_or(|found| {
            has_like_bars(&found, &own) && (is_quantised || begins_bars_on_beats(&found, &own))
        }),
        fits => fits,
    };
    is_followed.then_some(own)
}

/// The file's own beats in the user's time signature. `None` if that has beats of another size, as
/// when four bars of 3/4 become one of 12/8.
pub(super) fn in_metre(own: &TempoMap, new: Metre) -> Option<TempoMap> {
    let old = own.metre();
    let keeps_beats = metre::is_compound(old) == metre::is_compound(new)
        || metre::beats_per_bar(old) == metre::beats_per_bar(new)
        || metre::bar_quarters(old) == metre::bar_quarters(new);
    keeps_beats.then(|| own.with_metre(new))
}

/// Such notes were put on this grid, however syncopated they are.
fn is_quantised(music: &Transcription, own: &TempoMap) -> bool {
    let is_on_grid =
        |note: &&Note| is_whole(12.0 * own.beat_at(note.onset), 12.0 * QUANTISED_BEATS);
    music.notes.iter().filter(is_on_grid).count() as f64
        >= QUANTISED_SHARE * music.notes.len() as f64
}

fn is_whole(number: f64, within: f64) -> bool {
    (number - number.round()).abs() < within
}

fn bar_lines(map: &TempoMap) -> impl Iterator<Item = f64> {
    let beats = map.numbered_beats();
    beats.filter_map(|(seconds, bar)| bar.map(|_| seconds))
}

/// Whether enough of the bar lines that come amid the playing have a note.
fn strikes_bar_lines(music: &Transcription, own: &TempoMap) -> bool {
    let onsets = Vec::from_iter(music.notes.iter().map(|note| own.beat_at(note.onset)));
    let (mut played, mut struck) = (0.0, 0.0);
    for line in bar_lines(own).map(|seconds| own.beat_at(seconds)) {
        let next = onsets.get(onsets.partition_point(|&onset| onset < line - ON_THE_BEAT));
        let wait = next.map_or(f64::INFINITY, |next| next - line);
        played += f64::from(wait < own.beats_per_bar() as f64);
        struck += f64::from(wait < ON_THE_BEAT);
    }
    struck >= LEAST_SHARE_STRUCK * played
}

/// Whether the bars that were found are as long as the file's, or half or twice that.
fn has_like_bars(found: &TempoMap, own: &TempoMap) -> bool {
    let length = |map: &TempoMap| f64::from(metre::beats_per_bar(map.metre())) / map.bpm();
    is_whole((length(found) / length(own)).log2(), SAME_LENGTH)
}

/// Whether they mostly begin on the file's beats.
fn begins_bars_on_beats(found: &TempoMap, own: &TempoMap) -> bool {
    let on_beats = bar_lines(found).filter(|&line| is_whole(own.beat_at(line), ON_THE_BEAT));
    2 * on_beats.count() >= bar_lines(found).count()
}
