//! What the notes under a chord say that its root and kind do not: its bass, and which of its notes were played.

use tasto_music::{Chord, Key, TempoMap};

use crate::playing::{Playing, Stroke};
use crate::position::Position;

/// A note that is the lowest for this long stands under the chord. A shorter one only passes.
const STANDING_SECONDS: f64 = 1.0;
/// Struck with a chord that lies this many semitones above it, it needs only so long.
const APART_SEMITONES: u8 = 5;
const UNDER_CHORD_SECONDS: f64 = 0.7;
/// A note from here up is a bass only under a chord.
const HIGHEST_BASS: u8 = 60;
/// A second or a fourth that sounds for this share of the time takes the place of a missing third.
const SUSPENDED_SHARE: f64 = 0.8;
const IMPLIED_SECONDS: f64 = 0.9;
/// A note that begins this long before a chord does is struck with it.
const EARLY_SECONDS: f64 = 0.04;

/// The chord over its bass, and again over each new one.
pub fn over_basses(playing: &Playing, beats: Option<&TempoMap>, chord: Chord) -> Vec<Chord> {
    let onsets = playing.within(chord.start - 1e-6..chord.end - 1e-6);
    // A single line has no bass.
    let is_alone = |onset| playing.ringing(onset).count() == 1;
    let span = playing
        .struck_within(chord.start - 1e-6..chord.end - 1e-6)
        .iter();
    let (low, high) = (
        span.clone().map(|it| it.pitch).min(),
        span.map(|it| it.pitch).max(),
    );
    if onsets.clone().all(is_alone) && high.zip(low).is_none_or(|it| it.0 - it.1 <= 12) {
        return vec![chord];
    }
    let mut bass = held_bass(playing, onsets.start, &chord);
    let mut chords =
        vec![chord.over(bass.unwrap_or_else(|| lowest_own(playing, onsets.start, &chord)))];
    for onset in onsets {
        let (start, last) = (playing.seconds(onset), chords.len() - 1);
        let is_bar_line = beats.is_some_and(|map| Position::of(map, start).strength() == 0);
        let standing = match playing.struck(onset) {
            [low, next, _, ..] if low.pitch + APART_SEMITONES <= next.pitch => UNDER_CHORD_SECONDS,
            _ => STANDING_SECONDS,
        };
        let until = chord.end.min(start + standing) - EARLY_SECONDS;
        let Some(low) = lowest_until(playing, onset, until) else {
            continue;
        };
        let stands = low.sounding > 0.8 * (until - start) || is_restruck(playing, low, until);
        let is_in_chord = chord.pitch_classes().any(|class| class == low.pitch % 12);
        let has_room = (start - chords[last].start).min(chord.end - start) > standing;
        // The lowest note of an accompanying chord is no new bass.
        let earlier = playing.struck_within(chords[last].start - 1e-6..start - 1e-6);
        let is_new = earlier.iter().all(|other| other.pitch != low.pitch);
        let is_bass = (stands && (is_new || is_bar_line)) || (is_bar_line && is_in_chord);
        if start <= chord.start + 1e-6 && stands && until > start + 0.5 * STANDING_SECONDS {
            chords[0] = chord.over(low.pitch);
        } else if is_bass && has_room && bass.is_none_or(|old: u8| low.pitch < old + 12) {
            chords[last].end = start;
            chords.push(chord.over(low.pitch));
            chords[last + 1].start = start;
        } else {
            bass = bass.or(Some(low.pitch));
            continue;
        }
        bass = Some(low.pitch);
    }
    chords
}

/// One that is held from under the chord before, through most of this one.
fn held_bass(playing: &Playing, onset: usize, chord: &Chord) -> Option<u8> {
    let lowest = playing.ringing(onset).min_by_key(|it| it.pitch)?;
    let is_held = lowest.start < chord.start - EARLY_SECONDS
        && lowest.start + lowest.held > chord.start.midpoint(chord.end);
    (is_held && lowest.pitch < HIGHEST_BASS).then_some(lowest.pitch)
}

/// The onset's lowest stroke, if it is low enough for a bass, and nothing lower sounds until this time.
fn lowest_until(playing: &Playing, onset: usize, until: f64) -> Option<Stroke> {
    let (low, start) = (playing.outer(onset)[0], playing.seconds(onset));
    let mut others = playing
        .ringing(onset)
        .chain(playing.struck_within(start..until));
    let is_low = low.pitch < HIGHEST_BASS || playing.struck(onset).len() > 2;
    (is_low && others.all(|other| other.pitch >= low.pitch)).then_some(low)
}

/// Whether it is played again and again, and nothing else near it.
fn is_restruck(playing: &Playing, low: Stroke, until: f64) -> bool {
    let later = playing
        .struck_within(low.start + EARLY_SECONDS..until)
        .iter();
    let mut near = later.filter(|other| other.pitch < low.pitch + 5).peekable();
    near.peek().is_some() && near.all(|other| other.pitch == low.pitch)
}

/// The lowest of the chord's notes in its first half, or one that is held into it. Else its root.
fn lowest_own(playing: &Playing, onset: usize, chord: &Chord) -> u8 {
    let struck = playing.struck_within(chord.start - 1e-6..chord.start.midpoint(chord.end));
    let held = (playing.ringing(onset)).filter(|it| it.start + it.held > chord.start + 0.2);
    let pitches = struck.iter().chain(held).map(|stroke| stroke.pitch);
    let own = pitches.filter(|pitch| chord.pitch_classes().any(|class| class == pitch % 12));
    own.min().unwrap_or(chord.root().pitch_class())
}

/// A third may be implied, but not where a second or a fourth stands for it. A sixth or a ninth must be
/// played, and not by the bass alone. A ninth that is struck with the chord throughout is added.
pub fn as_played(playing: &Playing, chord: Chord, key: Option<Key>) -> Chord {
    let struck = playing.struck_within(chord.start - EARLY_SECONDS..chord.end - EARLY_SECONDS);
    let first = playing.within(0.0..chord.start - 1e-6).end;
    let held = playing
        .ringing(first)
        .filter(|it| it.start < chord.start - EARLY_SECONDS);
    let held = held.filter(|it| it.start + it.held > chord.start + 0.2);
    let strokes = Vec::from_iter(held.chain(struck));
    let lowest = strokes.iter().map(|it| it.pitch).min().unwrap_or(0);
    // The share of the time for which the note so far above the root sounds.
    let share = |up: u8| {
        let class = (chord.root().pitch_class() + up) % 12;
        let is_bass = |it: &Stroke| up > 0 && class == lowest % 12 && it.pitch <= lowest + 12;
        let own = strokes.iter().filter(|it| it.pitch % 12 == class);
        let own = own.filter(|it| matches!(up, 3 | 4) || !is_bass(it));
        let mut reached = chord.start;
        let seconds = own.map(|it| {
            let from = it.start.max(reached);
            reached = reached.max((it.start + it.sounding).min(chord.end));
            (reached - from).max(1e-3)
        });
        seconds.sum::<f64>() / (chord.end - chord.start)
    };
    let above_root = |it: &Stroke| (it.pitch + 12 - chord.root().pitch_class()) % 12;
    let onsets = playing.within(chord.start - 1e-6..chord.end - 1e-6);
    let is_in_blocks = onsets.into_iter().all(|it| playing.struck(it).len() >= 3);
    let has_third = share(3) + share(4) > 0.0;
    let adds_ninth = has_third && is_in_blocks && share(2) > SUSPENDED_SHARE;
    let suffix = match chord.suffix() {
        "6" if share(9) == 0.0 => "",
        "m6" if share(9) == 0.0 => "m",
        "add9" if share(2) == 0.0 => "",
        "9" if share(2) == 0.0 => "7",
        "m9" if share(2) == 0.0 => "m7",
        "" if adds_ninth => "add9",
        "7" if adds_ninth => "9",
        "m7" if adds_ninth => "m9",
        suffix => suffix,
    };
    if has_third {
        return chord.with_suffix(suffix);
    }
    let stands_for_third = |up: u8| {
        // In a short chord, the third of the one before or after is still in the ear.
        let is_held = share(up) > SUSPENDED_SHARE
            && (is_in_blocks || chord.end - chord.start > IMPLIED_SECONDS);
        let is_bare = strokes
            .iter()
            .all(|it| [0, up, 7, 10].contains(&above_root(it)));
        let count = strokes.iter().filter(|it| above_root(it) == up).count();
        is_held || (is_bare && count >= 2 && share(up) > 0.0 && share(7) > 0.0)
    };
    let (has_second, has_fourth) = (stands_for_third(2), stands_for_third(5));
    chord.with_suffix(match suffix {
        "7" | "m7" | "9" | "m9" if has_fourth => "7sus4",
        "" | "m" | "add9" if has_fourth && !(has_second && share(2) > share(5)) => "sus4",
        "" | "m" | "add9" if has_second => "sus2",
        "" | "m" => key
            .and_then(|key| implied_triad(&chord, key))
            .unwrap_or(suffix),
        suffix => suffix,
    })
}

/// The suffix that the key gives to a bare fifth. In a minor key the dominant may have either third.
fn implied_triad(chord: &Chord, key: Key) -> Option<&'static str> {
    let root = chord.root().pitch_class();
    let is_in_key = |up: u8| key.accidentals([root, root + up].into_iter()) == 0;
    let is_dominant = key.is_minor && root == (key.tonic().pitch_class() + 7) % 12;
    let mut triads = [(4, ""), (3, "m")].into_iter().filter(|_| !is_dominant);
    triads.find(|it| is_in_key(it.0)).map(|it| it.1)
}
