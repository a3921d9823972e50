//! Runs neural networks, and knows nothing of what they mean.
//!
//! | Module | Holds |
//! |---|---|
//! | [`simd`] | The matrix product and the elementary functions, for each instruction set |
//! | [`layers`] | Linear layers and LSTMs, as PyTorch defines them |
//! | [`Tensors`] | A safetensors file, from which layers are read by name and shape |
//! | [`SequenceNetwork`] | Bidirectional LSTMs, which turn [`Rows`] of features into logits |

pub mod layers;
mod rows;
mod sequence;
pub mod simd;
mod tensors;

pub use rows::{Row, Rows, argmax, log_softmax};
pub use sequence::SequenceNetwork;
pub use tensors::{Error, Result, Tensors};
