//! The hulls, from single notes of many instruments (section 5.1).

use tasto_dsp::{Monitor, Settings};

use super::{
    hull::{CORNERS, Hull, normalised},
    overtones::{OVERTONES, Overtones, PITCHES, overtone_cents},
};
use crate::{Result, constant_q, sound::SoundBuilder};

/// The keys on each side whose notes count for a key too, since a sampled instrument shares one
/// sample among several.
const NEIGHBOURS: u8 = 2;
/// The corners that give a hull some thickness in every direction, and how much.
const THICKNESS: f64 = 0.08;
/// The share of the notes that a hull is drawn around. The oddest would let in other keys' overtones.
const KEPT: f32 = 0.9;

/// The overtone weights of one note. `None` if it is silent, half of it is not harmonic, or it is
/// heard at another pitch.
pub fn overtone_weights(samples: &[f32], sample_rate: u32, pitch: u8) -> Result<Option<Overtones>> {
    let mut builder = SoundBuilder::new(sample_rate)?;
    builder.push(samples)?;
    let sound = builder.finish();
    let spectrogram = constant_q::transform(
        &sound.samples,
        constant_q::Width::NARROW,
        &Settings::default(),
        &Monitor::default(),
    )?;
    let loudness = ndarray::ArrayView1::from(&spectrogram.loudness);
    let spectrum = loudness
        .dot(&spectrogram.magnitudes)
        .mapv(f64::from)
        .to_vec();
    let overtones_of = |pitch: u8, reach: f32| -> Overtones {
        std::array::from_fn(|overtone| {
            let cents = 100.0 * f32::from(pitch) + overtone_cents(overtone);
            spectrum[constant_q::bins_around(cents, reach)].iter().sum()
        })
    };
    // Subharmonic summation (Hermes 1988).
    let salience = |pitch: u8| -> f64 {
        let weights = (0..).map(|overtone| 0.84f64.powi(overtone));
        overtones_of(pitch, 50.0)
            .iter()
            .zip(weights)
            .map(|(a, b)| a * b)
            .sum()
    };
    let overtones = overtones_of(pitch, 100.0);
    let is_harmonic = overtones.iter().sum::<f64>() > 0.5 * spectrum.iter().sum::<f64>();
    let is_heard = (PITCHES.into_iter()).all(|other| salience(other) <= salience(pitch));
    Ok((is_harmonic && is_heard).then(|| normalised(overtones)))
}

/// The asset's tensor, of [`HULLS_SHAPE`](super::HULLS_SHAPE), from pitches and their [`overtone_weights`].
pub fn learn_hulls(notes: &[(u8, Overtones)]) -> Vec<u16> {
    let corners = PITCHES.flat_map(|pitch| {
        let within = |reach: u8| -> Vec<Overtones> {
            let near = notes
                .iter()
                .filter(|(other, _)| other.abs_diff(pitch) <= reach);
            near.map(|(_, overtones)| *overtones).collect()
        };
        // Few instruments reach the ends of the range.
        let enough = (NEIGHBOURS..=u8::MAX)
            .map(within)
            .find(|notes| notes.len() >= 100);
        corners_of(enough.unwrap_or_else(|| within(u8::MAX)))
    });
    let stored = |weight: f64| ((weight * f64::from(u16::MAX)).round() as u16).max(1);
    corners.flatten().map(stored).collect()
}

/// Starts from a small simplex around the mean, and keeps adding the note that lies farthest outside.
fn corners_of(mut notes: Vec<Overtones>) -> Vec<Overtones> {
    let mean = normalised(std::array::from_fn(|overtone| {
        notes.iter().map(|note| note[overtone]).sum::<f64>() + 1e-3
    }));
    let distance = |note: &Overtones| -> f64 {
        note.iter()
            .zip(mean)
            .map(|(a, b)| (a - b).powi(2) / (b + 0.05))
            .sum()
    };
    notes.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    notes.truncate((notes.len() as f32 * KEPT) as usize);
    let towards = |axis: usize| -> Overtones {
        std::array::from_fn(|overtone| {
            (1.0 - THICKNESS) * mean[overtone] + THICKNESS * f64::from(overtone == axis)
        })
    };
    let mut corners: Vec<_> = (0..OVERTONES).map(towards).collect();
    for _ in 0..3 * CORNERS {
        let hull = Hull::new(&corners);
        let farthest = (notes.iter()).max_by(|a, b| hull.excess(a).total_cmp(&hull.excess(b)));
        corners.push(farthest.copied().unwrap_or(mean));
        if corners.len() > CORNERS {
            // The corner that sticks out least makes room.
            let sticks_out = |index: usize| {
                let mut others = corners.clone();
                let corner = others.remove(index);
                Hull::new(&others).excess(&corner)
            };
            let least = (0..corners.len())
                .map(|index| (sticks_out(index), index))
                .min_by(|a, b| a.0.total_cmp(&b.0));
            corners.remove(least.map_or(0, |(_, index)| index));
        }
    }
    corners
}
