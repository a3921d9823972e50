//! The bars: which beats are downbeats, with as few changes of metre as will do.

use std::sync::LazyLock;

use tasto_music::metre;
use tasto_nn::{SequenceNetwork, argmax};

use super::accents::accents;
use super::beliefs::{Beliefs, PLACES_IN_BAR, PlacesInBar};
use super::hints::BeatHints;
use super::tracker::Beat;
use crate::playing::Playing;

static NETWORK: LazyLock<SequenceNetwork> =
    LazyLock::new(|| SequenceNetwork::embedded(tasto_templates::BARS, PLACES_IN_BAR + 1));

const LONGEST_BAR: usize = 7;
/// How much the onsets' beliefs count beside the beat's own.
const ONSETS_SHARE: f32 = 0.65;
const PLACE_WEIGHT: f32 = 2.0;
/// For each beat. A bar of four is commoner in what people play than in the scores that were learned from.
const FOUR_BONUS: f32 = 0.3;
/// The log-odds under which beats in three parts are written as triplets.
const SURE_OF_COMPOUND: f32 = 0.0;
const DOWNBEAT_WEIGHT: f32 = 0.6;
/// The log-odds that a beat on which nothing is played is a downbeat.
const SILENT_DOWNBEAT: f32 = -2.0;
/// For each beat in a bar of a length that the network does not know, or that the user has not asked for.
const UNUSUAL_COST: f32 = 4.0;
const CHANGE_COST: f32 = 14.0;
/// A change costs this much where the user's bar lines call for one.
const GIVEN_CHANGE_COST: f32 = 3.0;
/// The user corrects the networks where they are sure and wrong, so for this long they are overruled.
const OBEYED_BEATS: usize = 48;
const NEVER: f32 = 1e4;

/// A beat's place in its bar, from 0, and the length of that bar.
pub type Place = (usize, usize);

/// The place of each of two beats or more, and whether the beats are dotted.
pub fn places(
    playing: &Playing,
    beliefs: &[Beliefs],
    beats: &[Beat],
    hints: &BeatHints,
) -> (Vec<Place>, bool) {
    let times = Vec::from_iter(beats.iter().map(|beat| beat.seconds));
    let outputs = NETWORK.run(&accents(playing, &times));
    let rows = outputs.iter().filter_map(<[f32]>::split_last);
    let (votes, accents): (Vec<_>, Vec<_>) = rows
        .map(|(&compound, places)| (compound, PlacesInBar::new(places)))
        .unzip();
    let mean = |votes: &[f32]| {
        votes.iter().map(|it| it.clamp(-4.0, 4.0)).sum::<f32>() / votes.len().max(1) as f32
    };
    let of_onsets = Vec::from_iter(beliefs.iter().map(|it| it.compound));
    let compound = ONSETS_SHARE * mean(&of_onsets) + (1.0 - ONSETS_SHARE) * mean(&votes);
    let is_compound = hints
        .metre
        .map_or(compound > SURE_OF_COMPOUND, metre::is_compound);
    let asked = hints
        .metre
        .map(|metre| usize::from(metre::beats_per_bar(metre)));
    let mut lengths = Vec::from_iter(1 + usize::from(is_compound)..=LONGEST_BAR);
    lengths.extend(asked.filter(|&asked| asked > LONGEST_BAR));
    let places = lengths
        .iter()
        .flat_map(|&length| (0..length).map(move |beat| (beat, length)));
    let places: Vec<Place> = places.collect();

    let given = Vec::from_iter((0..beats.len()).filter(|&beat| beats[beat].is_given));
    let (mut totals, mut came_from) = (vec![0.0; places.len()], Vec::new());
    for (index, beat) in beats.iter().enumerate() {
        let until = beats
            .get(index + 1)
            .map_or(beat.seconds + 0.1, |next| next.seconds);
        let heard = &beliefs[playing.within(beat.seconds - 0.02..until - 0.02)];
        let ending = |(total, &(beat, length)): (&f32, &Place)| {
            if beat + 1 == length { *total } else { f32::MIN }
        };
        let leader = argmax(totals.iter().zip(&places).map(ending));
        let step = places.iter().enumerate().map(|(state, &(place, length))| {
            let changed = totals[leader] - change_cost(&given, index, length);
            let (before, total) = match place {
                0 if changed > totals[state + length - 1] => (leader, changed),
                0 => (state + length - 1, totals[state + length - 1]),
                _ => (state - 1, totals[state - 1]),
            };
            let fit = match (asked, fit(heard, &accents[index], (place, length))) {
                (Some(asked), _) if asked != length => -UNUSUAL_COST - 1.0,
                (Some(_), fit) => fit.map_or(0.0, |(_, beat)| beat),
                (None, fit) => fit.map_or(-UNUSUAL_COST, |(bar, beat)| bar + beat),
            };
            let accent = match (place, beat.is_given) {
                (0, _) => {
                    DOWNBEAT_WEIGHT
                        * beat
                            .onset
                            .map_or(SILENT_DOWNBEAT, |onset| beliefs[onset].downbeat)
                }
                (_, is_given) => -NEVER * f32::from(is_given),
            };
            (before, total + fit + accent)
        });
        let (before, next): (Vec<_>, Vec<_>) = step.unzip();
        came_from.push(before);
        totals = next;
    }
    let mut state = argmax(totals);
    let back = came_from.iter().rev().map(|before| {
        let here = state;
        state = before[here];
        places[here]
    });
    let mut path = Vec::from_iter(back);
    path.reverse();
    (path, is_compound)
}

/// Of a bar of a new length that begins at this beat. `given` are the beats of the user's bar lines.
fn change_cost(given: &[usize], beat: usize, length: usize) -> f32 {
    let near = &given[given.partition_point(|&line| line + OBEYED_BEATS < beat)..];
    let mut near = near.iter().take_while(|&&line| line <= beat + length);
    match near.clone().next() {
        _ if near.any(|&line| line == beat || line == beat + length) => GIVEN_CHANGE_COST,
        Some(&line) if line < beat => NEVER / 10.0,
        _ => CHANGE_COST,
    }
}

/// Of one beat and the onsets in it: with a bar of this length, and with this place in that.
fn fit(onsets: &[Beliefs], own: &PlacesInBar, place: Place) -> Option<(f32, f32)> {
    let (mut bar, mut beat) = own.of(place)?;
    let (own_bar, own_beat) = (bar, beat);
    for onset in onsets {
        let (theirs, share) = (
            onset.place_in_bar.of(place)?,
            ONSETS_SHARE / onsets.len() as f32,
        );
        bar += share * (theirs.0 - own_bar);
        beat += share * (theirs.1 - own_beat);
    }
    Some((
        bar + FOUR_BONUS * f32::from(place.1 == 4),
        PLACE_WEIGHT * beat,
    ))
}
