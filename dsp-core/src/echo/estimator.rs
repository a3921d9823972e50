//! Hop by hop: the echo of Tasto's own sound in the microphone. The learning is spread over the hops.

use super::convolver::Convolver;
use super::fft::shift_in;
use super::learner::{Learner, WINDOW};
use super::solver::{SIZE, TAPS};
use crate::front::{HOP_SAMPLES, Hop};

/// An update is begun in the first of these hops, and solved for in the next few.
const UPDATE_HOPS: usize = 12;
const SOLVING_HOPS: usize = 5;
const STEPS_PER_HOP: usize = 2;
/// After this many hops without own sound, every history holds only zeros.
const RINGING_HOPS: usize = SIZE.div_ceil(HOP_SAMPLES);

pub(super) struct Estimator {
    played: [Vec<f32>; 2],
    heard: Vec<f32>,
    learner: Learner,
    convolver: Convolver,
    /// The convolver's responses are not silent.
    is_cancelling: bool,
    hop: usize,
    silent_hops: usize,
}

impl Estimator {
    pub(super) fn new() -> Self {
        Self {
            played: [(); 2].map(|()| vec![0.0; SIZE]),
            heard: vec![0.0; WINDOW],
            learner: Learner::new(),
            convolver: Convolver::new(TAPS),
            is_cancelling: false,
            hop: 0,
            silent_hops: RINGING_HOPS,
        }
    }

    pub(super) fn reset(&mut self) {
        self.played.iter_mut().for_each(|side| side.fill(0.0));
        self.heard.fill(0.0);
        self.learner.reset();
        self.convolver.reset();
        (self.is_cancelling, self.hop, self.silent_hops) = (false, 0, RINGING_HOPS);
    }

    /// The microphone's latest sound, oldest first.
    pub(super) fn heard(&self) -> &[f32] {
        &self.heard
    }

    /// `None` if there is no echo in this hop.
    pub(super) fn estimate(&mut self, heard: &Hop, played: Option<&[Hop; 2]>) -> Option<Hop> {
        shift_in(&mut self.heard, heard);
        self.silent_hops = played.map_or(self.silent_hops.saturating_add(1), |_| 0);
        if self.silent_hops > RINGING_HOPS {
            return None;
        }
        let played = played.unwrap_or(&[[0.0; HOP_SAMPLES]; 2]);
        self.convolver.push(played);
        for (history, hop) in self.played.iter_mut().zip(played) {
            shift_in(history, hop);
        }
        let echo = self.is_cancelling.then(|| self.convolver.output());

        self.hop = (self.hop + 1) % UPDATE_HOPS;
        if self.hop == 1 {
            self.learner.begin_update(&self.played, &self.heard);
        } else if (2..2 + SOLVING_HOPS).contains(&self.hop) {
            (0..STEPS_PER_HOP).for_each(|_| self.learner.solver.step());
        }
        if self.hop == 1 + SOLVING_HOPS {
            return self.adopt_response(echo);
        }
        echo
    }

    /// Fades from the old response's echo to the new one's, since a step would look like a stroke.
    fn adopt_response(&mut self, old: Option<Hop>) -> Option<Hop> {
        let trust = self.learner.trust();
        self.is_cancelling = trust > 0.0;
        if !self.is_cancelling && old.is_none() {
            return None;
        }
        self.convolver
            .set_responses(self.learner.solver.responses(), trust);
        let (old, new) = (old.unwrap_or([0.0; _]), self.convolver.output());
        let share = |at: usize| (at + 1) as f32 / HOP_SAMPLES as f32;
        Some(std::array::from_fn(|at| {
            old[at] + share(at) * (new[at] - old[at])
        }))
    }
}
