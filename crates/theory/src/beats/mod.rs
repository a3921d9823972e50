//! Beats and bars. A network says of each onset where in its beat and its bar it may lie (`features`,
//! `beliefs`). `tracker` chooses among `spans` of beats by that `evidence`, and by what the user has
//! `given`. A second network then hears how those beats stand out (`accents`, `bars`), and the tracker
//! chooses again. `steady` looks for a click, and `join` makes one map of several pieces.

mod accents;
mod bars;
mod beliefs;
mod evidence;
mod features;
mod given;
mod hints;
mod join;
mod lines;
mod places;
mod spans;
mod steady;
mod tracker;

use tasto_music::{TempoMap, Transcription, intervals, median, metre};

use crate::glissando::{glissandos, without_glissandos};
use crate::pieces::pieces;
use crate::playing::Playing;
pub(crate) use accents::accents;
use beliefs::{Beliefs, beliefs};
use evidence::Evidence;
pub(crate) use features::features;
use given::Given;
pub use hints::BeatHints;
use join::Counted;
use places::{COMPOUND_LENGTHS, KNOWN_LENGTHS, places};
use tracker::Beat;

const FEWEST_ONSETS: usize = 4;

/// The beats and bars of a performance. `None` if it has too few notes.
pub fn find_beats(music: &Transcription, hints: &BeatHints) -> Option<TempoMap> {
    let playing = Playing::new(&without_glissandos(music, &glissandos(&music.notes)).0);
    let with = |bar_lines: Vec<f64>| BeatHints {
        bar_lines,
        ..hints.clone()
    };
    let has_notes = playing.onsets.len() >= FEWEST_ONSETS;
    let unaided = has_notes.then(|| count_pieces(&playing, &with(Vec::new()), &Given::default()));
    let unaided = unaided.flatten();
    let obeying = |hints: &BeatHints| {
        if hints.bar_lines.len() < 2 - usize::from(has_notes) {
            return unaided.clone();
        }
        let given = Given::new(&playing, hints, unaided.as_ref());
        let map = unaided.as_ref().filter(|_| given.whole_bars().is_empty());
        let moved = map.and_then(|map| lines::moved(map, &hints.bar_lines, hints.metre.is_some()));
        moved.or_else(|| count_pieces(&playing, hints, &given))
    };
    // Removing a line changes that bar, and no other.
    let (mended, others) = hints.mended_bars();
    let spliced = (!mended.is_empty()).then(|| {
        let (map, mut hints) = (obeying(&with(others))?, hints.clone());
        hints.metre = Some(map.metre());
        let given = Given::new(&playing, &hints, Some(&map));
        lines::spliced(&map, &count_pieces(&playing, &hints, &given)?, &mended)
    });
    spliced.flatten().or_else(|| obeying(hints))
}

/// The networks cannot tell 2/2 from 2/4. But a bar that they count in four has two half notes.
fn bpm_in_halves(playing: &Playing, hints: &BeatHints, given: &Given) -> Option<f32> {
    let (halves, _) = (hints.metre).filter(|it| it.1 == 2 && given.whole_bars().is_empty())?;
    let free = count(playing, &BeatHints::default(), &Given::default())?.beats;
    let in_quarters = free
        .iter()
        .filter(|it| it.place.length == 2 * usize::from(halves));
    let times = Vec::from_iter(free.iter().map(|it| it.seconds));
    (2 * in_quarters.count() > free.len()).then(|| (30.0 / median(intervals(&times))) as f32)
}

fn count_pieces(playing: &Playing, hints: &BeatHints, given: &Given) -> Option<TempoMap> {
    let silences = pieces(playing).into_iter().skip(1).map(|onsets| {
        let start = onsets.start;
        playing.seconds(start - 1).midpoint(playing.seconds(start))
    });
    let cuts = silences.filter(|&silence| !given.is_in_whole_bar(silence));
    let edges = Vec::from_iter([f64::MIN].into_iter().chain(cuts).chain([f64::MAX]));
    let counted = edges.windows(2).filter_map(|edges| {
        let own = edges[0]..edges[1];
        count(
            &playing.part(playing.within(own.clone())),
            hints,
            &given.within(own),
        )
    });
    join::joined(&Vec::from_iter(counted))
}

fn count(playing: &Playing, hints: &BeatHints, given: &Given) -> Option<Counted> {
    let bpm = hints.bpm.or_else(|| bpm_in_halves(playing, hints, given));
    let mut told = BeatHints {
        bpm,
        ..hints.clone()
    };
    let bars = given.whole_bars();
    if let Some(metre) = hints.metre.filter(|_| !bars.is_empty()) {
        told.bpm = Some((60.0 * f64::from(metre::beats_per_bar(metre)) / median(bars)) as f32);
    }
    let compound = |beliefs: &[Beliefs]| {
        let odds = beliefs.iter().map(|it| it.compound.clamp(-4.0, 4.0));
        odds.sum::<f32>() > 0.0
    };
    let possible = |beliefs: &[Beliefs]| match hints.metre {
        Some(metre) => places(&[metre::beats_per_bar(metre).into()]),
        None if compound(beliefs) => places(&COMPOUND_LENGTHS),
        None => places(&KNOWN_LENGTHS),
    };
    let times = |beats: &[Beat]| Vec::from_iter(beats.iter().map(|beat| beat.seconds));
    let track = |beliefs: &[Beliefs]| {
        tracker::track(&Evidence::new(
            playing,
            beliefs,
            given,
            possible(beliefs),
            bpm,
        ))
        .map(|it| times(&it))
    };
    let mut beliefs = beliefs(playing, &told);
    let mut first = track(&beliefs)?;
    if told.bpm.is_none() {
        // Told which count was chosen, the network no longer wavers between it and others.
        told.bpm = Some((60.0 / median(intervals(&first))) as f32);
        beliefs = beliefs::beliefs(playing, &told);
        first = track(&beliefs)?;
    }
    bars::hear_accents(playing, &first, &mut beliefs);

    let evidence = Evidence::new(playing, &beliefs, given, possible(&beliefs), bpm);
    let free = tracker::track(&evidence)?;
    let click = steady::steady_beats(playing, &times(&free));
    Some(Counted {
        start: playing
            .onsets
            .first()
            .map_or(free[0].seconds, |it| it.seconds),
        usual: (hints.metre).unwrap_or(if compound(&beliefs) { (6, 8) } else { (4, 4) }),
        beats: click
            .and_then(|click| tracker::place(&evidence, &click))
            .filter(|steady| steady::may_replace(&free, steady))
            .unwrap_or(free),
    })
}
