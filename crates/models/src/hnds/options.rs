//! Which form of the model runs.

/// The default is the whole model.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Options {
    /// The model, or one of its baselines.
    pub dynamics: Dynamics,
    /// The form of the transition matrix.
    pub transitions: Transitions,
}

/// What ties the activations together.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Dynamics {
    /// Nothing: plain Itakura–Saito NMF, a baseline.
    IsNmf,
    /// Each key follows the frame before: the non-negative dynamical system, a baseline.
    Nds,
    /// The keys follow chords, and each chord follows the frame before.
    #[default]
    Hnds,
}

impl Dynamics {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::IsNmf, Self::Nds, Self::Hnds];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::IsNmf => "is-nmf",
            Self::Nds => "nds",
            Self::Hnds => "hnds",
        }
    }
}

/// How one frame leads to the next.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Transitions {
    /// Any state may lead to any other, as learned from the recording.
    Full,
    /// Each state goes on, at a learned rate of decay.
    Diagonal,
    /// Each state goes on as it was.
    #[default]
    Identity,
}

impl Transitions {
    /// Every kind.
    pub const ALL: [Self; 3] = [Self::Full, Self::Diagonal, Self::Identity];

    /// The name on the command line.
    pub fn name(self) -> &'static str {
        match self {
            Self::Full => "full",
            Self::Diagonal => "diagonal",
            Self::Identity => "identity",
        }
    }
}
