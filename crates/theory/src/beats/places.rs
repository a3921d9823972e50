//! The places that a beat may have in its bar.

use tasto_nn::log_softmax;

/// The lengths of bar that the networks know. `training/theory/pieces.py` has the same.
pub const KNOWN_LENGTHS: [usize; 5] = [2, 3, 4, 5, 7];
/// Of dotted beats: 15/8 and 21/8 are too rare to be guessed.
pub const COMPOUND_LENGTHS: [usize; 3] = [2, 3, 4];
pub const KNOWN_PLACES: usize = 21;
/// No place is taken for less likely than this.
const PLACE_DOUBT: f32 = 0.004;

#[derive(Clone, Copy, PartialEq)]
pub struct Place {
    /// From 0.
    pub beat: usize,
    /// Of the bar, in beats.
    pub length: usize,
}

/// Every place in bars of these lengths, bar after bar.
pub fn places(lengths: &[usize]) -> Vec<Place> {
    let bar = |&length: &usize| (0..length).map(move |beat| Place { beat, length });
    lengths.iter().flat_map(bar).collect()
}

/// The chance of each place that the networks know.
#[derive(Clone)]
pub struct PlaceChances([f32; KNOWN_PLACES]);

impl PlaceChances {
    pub fn new(logits: &[f32]) -> Self {
        let logs = log_softmax(logits);
        Self(std::array::from_fn(|place| logs[place].exp()))
    }

    /// Takes in another opinion, which counts for this share.
    pub fn blend(&mut self, other: &Self, share: f32) {
        let log = |chance: f32| (chance + PLACE_DOUBT).ln();
        let mixed = |(&own, &other)| (1.0 - share) * log(own) + share * log(other);
        *self = Self::new(&Vec::from_iter(self.0.iter().zip(&other.0).map(mixed)));
    }

    /// As a logarithm.
    pub fn of(&self, place: Place) -> f32 {
        let chance = self.bar(place.length).get(place.beat);
        (chance.unwrap_or(&0.0) + PLACE_DOUBT).ln()
    }

    /// Likewise, of any place in a bar of this length.
    pub fn of_length(&self, length: usize) -> f32 {
        (self.bar(length).iter().sum::<f32>() + PLACE_DOUBT).ln()
    }

    fn bar(&self, length: usize) -> &[f32] {
        let shorter = KNOWN_LENGTHS.iter().filter(|&&other| other < length);
        match KNOWN_LENGTHS.contains(&length) {
            true => &self.0[shorter.sum::<usize>()..][..length],
            false => &[],
        }
    }
}
