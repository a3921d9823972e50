//! All that the user has said about a clip.

use std::sync::Arc;

use tasto_music::{Counting, Edits, Grid, PedalEdits, Quantise};

/// It is kept apart from the analysis, so that it holds when that changes. Cloning is cheap.
#[derive(Clone, PartialEq)]
pub(super) struct Corrections {
    pub edits: Arc<Edits>,
    pub pedal: Arc<PedalEdits>,
    pub counting: Counting,
    pub quantise: Quantise,
    /// The host's bars, on the host's timeline.
    pub host_grid: Arc<Grid>,
}

impl Corrections {
    pub fn none(host_grid: Grid) -> Self {
        Self {
            edits: Arc::default(),
            pedal: Arc::default(),
            counting: Counting::default(),
            quantise: Quantise::default(),
            host_grid: Arc::new(host_grid),
        }
    }

    /// Whether these can be used, and so whether they can be saved and loaded again.
    pub fn is_valid(&self) -> bool {
        self.edits.is_valid()
            && self.pedal.is_valid()
            && self.host_grid.is_valid()
            && self.counting.is_valid()
            && (0.0..=1.0).contains(&self.quantise.strength)
    }
}
