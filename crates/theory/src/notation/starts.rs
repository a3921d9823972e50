//! Where one hand's notes are written. Each beat is cut into equal parts, as few as will do.

use std::collections::BTreeMap;

use tasto_music::score::BEAT_TICKS;

use super::beliefs::Beliefs;

/// The numbers of parts that a beat may have, each with its cost.
const SIMPLE: [(i64, f32); 8] = [
    (1, 0.0),
    (2, 0.0),
    (4, 0.1),
    (3, 0.4),
    (8, 0.8),
    (6, 0.9),
    (12, 2.5),
    (16, 2.5),
];
const COMPOUND: [(i64, f32); 9] = [
    (1, 0.0),
    (3, 0.0),
    (6, 0.1),
    (2, 1.0),
    (12, 0.9),
    (9, 1.2),
    (4, 2.0),
    (18, 2.8),
    (24, 3.0),
];
/// The belief in a place counts for another that is this many ticks away, but much less.
const REACH_TICKS: f32 = 14.0;
const NEIGHBOUR_SHARE: f32 = 0.1;

/// The notes that one hand strikes together.
pub type Strike<'a> = Vec<&'a Beliefs>;

pub struct Starts {
    /// For each strike, in ticks from the first bar line.
    pub ticks: Vec<i64>,
    /// The length of the parts of each beat that has a note off the beat.
    pub steps: BTreeMap<i64, i64>,
}

/// The lengths that the parts of a beat may have, each with its cost. The simplest come first.
pub fn divisions(is_compound: bool) -> impl Iterator<Item = (i64, f32)> + Clone {
    let divisions = if is_compound { &COMPOUND[..] } else { &SIMPLE };
    divisions
        .iter()
        .map(|&(parts, cost)| (BEAT_TICKS / parts, cost))
}

pub fn starts(strikes: &[Strike], is_compound: bool) -> Starts {
    let mut by_beat = BTreeMap::<i64, Vec<usize>>::new();
    for (index, strike) in strikes.iter().enumerate() {
        let places = strike.iter().flat_map(|note| &note.places).map(|it| it.0);
        let (tick, _) = likeliest(strike, places);
        by_beat
            .entry(tick.div_euclid(BEAT_TICKS))
            .or_default()
            .push(index);
    }
    let (mut ticks, mut steps) = (vec![0; strikes.len()], BTreeMap::new());
    for (beat, members) in by_beat {
        let tried = divisions(is_compound).map(|(step, cost)| {
            let slots = || (0..=BEAT_TICKS / step).map(|slot| beat * BEAT_TICKS + slot * step);
            let placed = Vec::from_iter(members.iter().map(|&it| likeliest(&strikes[it], slots())));
            (
                placed.iter().map(|it| it.1).sum::<f32>() - cost,
                step,
                placed,
            )
        });
        let Some((_, step, placed)) = tried.reduce(|a, b| if b.0 > a.0 { b } else { a }) else {
            continue;
        };
        for (member, (tick, _)) in members.into_iter().zip(placed) {
            ticks[member] = tick;
        }
        if step < BEAT_TICKS {
            steps.insert(beat, step);
        }
    }
    Starts { ticks, steps }
}

/// The best of these places, and the logarithm of its chance.
fn likeliest(strike: &Strike, places: impl Iterator<Item = i64>) -> (i64, f32) {
    let chance = |tick: i64| {
        let near = strike
            .iter()
            .flat_map(|note| &note.places)
            .map(|&(place, chance)| match place - tick {
                0 => chance,
                apart => NEIGHBOUR_SHARE * chance * (-(apart.abs() as f32) / REACH_TICKS).exp(),
            });
        (
            tick,
            (near.sum::<f32>() / strike.len() as f32)
                .max(f32::MIN_POSITIVE)
                .ln(),
        )
    };
    places
        .map(chance)
        .max_by(|a, b| a.1.total_cmp(&b.1))
        .unwrap_or_default()
}
