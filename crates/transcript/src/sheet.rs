//! Which bars a page is written in. Unlike a MIDI file's, they must fit the playing to be of any use.

use tasto_music::{Counting, Piece, TempoMap, metre};
use tasto_theory::BeatHints;

use crate::analysis::steady_from_first_note;
use crate::arrangement::Arrangement;

/// Playing is at about a tempo if it is no more than this many times as fast or as slow.
const ABOUT: f64 = 1.15;

/// The piece to write, and what to tell the user. `shown` has the bars that are shown, and `played`
/// is the same on the recording's clock.
pub(crate) fn with_bars(
    arrangement: &Arrangement,
    shown: &Piece,
    mut played: Piece,
) -> (Piece, Option<String>) {
    let (basis, click) = (&arrangement.basis, shown.beats());
    let given = basis.corrections.given;
    if arrangement.tempo_map().is_some()
        || (arrangement.has_bars() && tasto_theory::follows_click(&shown.music, &click))
    {
        return (shown.clone(), None);
    }
    let in_shown_metre = |beats: &TempoMap| {
        let counting = Counting {
            metre: Some(shown.metre),
            ..Counting::default()
        };
        counting.apply(beats)
    };
    let counted = (arrangement.beats.as_ref()).map(|beats| match given.metre {
        true => in_shown_metre(beats),
        false => beats.clone(),
    });
    if !given.tempo {
        (played.tempo, played.metre) = (shown.tempo, shown.metre);
        played.tempo_map = Some(counted.unwrap_or_else(|| steady_from_first_note(&played)));
        return (played, None);
    }

    let stretch_of = |beats: &TempoMap| quarters_a_minute(beats) / shown.tempo;
    let fits = |beats: &TempoMap| (1.0 / ABOUT..ABOUT).contains(&stretch_of(beats));
    let find_again = || {
        let mut hints = BeatHints {
            bpm: Some(click.bpm() as f32),
            metre: Some(shown.metre),
            ..BeatHints::clone(&basis.corrections.beat_hints)
        };
        // The click's bar line at the opening, where the playing has not yet strayed.
        let opening = played.music.notes.first().map_or(0.0, |note| note.onset);
        let mut beats = (arrangement.click_beats.iter()).flat_map(TempoMap::numbered_beats);
        let line = beats.find(|&(seconds, bar)| bar.is_some() && seconds > opening - 0.15);
        hints.bar_lines.extend(line.map(|line| line.0));
        tasto_theory::find_beats(&played.music, &hints).map(|it| in_shown_metre(&it))
    };
    let corrected = counted.filter(|it| basis.corrections.has_counted() && fits(it));
    let Some(found) = corrected.or_else(find_again) else {
        return (shown.clone(), None);
    };
    let tempo = format!("{:.0} bpm", shown.tempo);
    if !fits(&found) {
        let metre = metre::name(shown.metre);
        let warning = format!(
            "the playing does not fit {tempo} in {metre}, so the page will be hard to read"
        );
        return (shown.clone(), Some(warning));
    }
    // A page has no clock, so stretching the playing changes only its tempo mark.
    let stretch = stretch_of(&found);
    played.retime(|seconds| seconds * stretch);
    played.tempo_map =
        Some(found.with_beats(found.beats().iter().map(|it| it * stretch).collect()));
    let warning =
        format!("the playing strays from a click of {tempo}, so the bar lines follow the playing");
    // A click that began before the recording did is no cause for a word.
    let keeps_to_it =
        found.is_steady() && (stretch - 1.0).abs() < 0.002 && arrangement.click_beats.is_none();
    (played, (!keeps_to_it).then_some(warning))
}

fn quarters_a_minute(beats: &TempoMap) -> f64 {
    beats.bpm() * metre::beat_quarters(beats.metre())
}
