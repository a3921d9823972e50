//! The beats, and their divisions at which onsets are expected (eqs. 10 to 13).

use super::object::{Object, TIMING_FRAMES};

/// The standard deviation of one beat's length around the last one's.
const DRIFT_FRAMES: f64 = 1.0;
/// Holds a beat that no object bears on where it is. It only damps the step, so the objective still falls.
const DAMPING: f64 = 1e-3;

pub(super) struct BeatGrid {
    /// At least two, rising.
    pub(super) beats: Vec<f64>,
    divisions: usize,
}

impl BeatGrid {
    pub(super) fn new(beats: Vec<f64>, divisions: usize) -> Self {
        Self { beats, divisions }
    }

    pub(super) fn slots(&self) -> usize {
        (self.beats.len() - 1) * self.divisions
    }

    pub(super) fn frame_of(&self, slot: usize) -> f64 {
        let (beat, part) = self.place(slot);
        self.beats[beat] + part * (self.beats[beat + 1] - self.beats[beat])
    }

    pub(super) fn nearest_slot(&self, frame: f64) -> usize {
        let next = self.beats.partition_point(|&beat| beat <= frame);
        let beat = next.clamp(1, self.beats.len() - 1) - 1;
        let part = (frame - self.beats[beat]) / (self.beats[beat + 1] - self.beats[beat]);
        (((beat as f64 + part) * self.divisions as f64).round() as usize).min(self.slots() - 1)
    }

    /// Moves all the beats at once to where they, and the onsets that follow, fit best.
    ///
    /// This replaces eq. 20, which moves one interval as if later beats stayed put. With the onsets
    /// solved for, each object pulls its slot towards its heard onset, and a silent one not at all.
    pub(super) fn follow<'a>(&mut self, objects: impl Iterator<Item = &'a Object>) {
        let mut system = Banded::new(self.beats.len());
        for (beat, &frame) in self.beats.iter().enumerate() {
            system.add_square(beat, &[1.0], frame, DAMPING);
        }
        for beat in 0..self.beats.len() - 2 {
            system.add_square(beat, &[1.0, -2.0, 1.0], 0.0, DRIFT_FRAMES.powi(-2));
        }
        for object in objects {
            let ((beat, part), (heard, precision)) =
                (self.place(object.slot), object.heard_onset());
            let weight = precision / (1.0 + precision * TIMING_FRAMES.powi(2));
            system.add_square(beat, &[1.0 - part, part], heard, weight);
        }
        let beats = system.solve();
        if beats.is_sorted_by(|a, b| a + 2.0 < *b) {
            self.beats = beats;
        }
    }

    /// The beat that a slot is in, and how far into it.
    fn place(&self, slot: usize) -> (usize, f64) {
        let part = (slot % self.divisions) as f64 / self.divisions as f64;
        (slot / self.divisions, part)
    }

    /// The negative log-prior.
    #[cfg(test)]
    pub(super) fn penalty(&self) -> f64 {
        let change = |beats: &[f64]| (beats[0] - 2.0 * beats[1] + beats[2]) / DRIFT_FRAMES;
        (self.beats.windows(3).map(change))
            .map(|change| 0.5 * change * change)
            .sum()
    }
}

/// The normal equations of a least-squares problem in which each term has up to three neighbours.
struct Banded {
    /// Each row from its diagonal on.
    rows: Vec<[f64; 3]>,
    targets: Vec<f64>,
}

impl Banded {
    fn new(unknowns: usize) -> Self {
        Self {
            rows: vec![[0.0; 3]; unknowns],
            targets: vec![0.0; unknowns],
        }
    }

    /// Adds weight × (Σ factorᵢ × unknown_{first + i} − target)².
    fn add_square(&mut self, first: usize, factors: &[f64], target: f64, weight: f64) {
        for (row, factor) in factors.iter().enumerate() {
            self.targets[first + row] += weight * factor * target;
            for (entry, other) in self.rows[first + row].iter_mut().zip(&factors[row..]) {
                *entry += weight * factor * other;
            }
        }
    }

    /// The matrix is positive definite, so elimination needs no pivoting.
    fn solve(mut self) -> Vec<f64> {
        let count = self.rows.len();
        for row in 0..count {
            let pivot = self.rows[row];
            for below in 1..3.min(count - row) {
                let factor = pivot[below] / pivot[0];
                self.targets[row + below] -= factor * self.targets[row];
                for (entry, above) in self.rows[row + below].iter_mut().zip(&pivot[below..]) {
                    *entry -= factor * above;
                }
            }
        }
        for row in (0..count).rev() {
            let known = self.rows[row][1..].iter().zip(&self.targets[row + 1..]);
            let known: f64 = known.map(|(entry, value)| entry * value).sum();
            self.targets[row] = (self.targets[row] - known) / self.rows[row][0];
        }
        self.targets
    }
}
