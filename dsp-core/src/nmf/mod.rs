//! Non-negative decomposition of a spectrum on a fixed dictionary.

mod dictionary;
mod solver;

pub use dictionary::{
    Activations, Decomposer, Dictionary, KeyTemplates, NOISE_TEMPLATES, TEMPLATES, attack_row,
};
pub use solver::Solver;
