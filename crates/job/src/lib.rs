//! One recording's transcription, from its options to its files. The command line and the Python
//! package both come this way, and so take the same options, and give the same notes and refusals.
//!
//! | Step | Type | Modules |
//! |---|---|---|
//! | words or keywords → options | [`Options`] | [`options`], [`values`], [`keywords`] |
//! | a recording → notes | [`Recording`], [`Transcriber`], [`Transcribed`] | `recording`, `transcriber`, `part` |
//! | notes → bytes | | `format`, `report`, `csv`, `plot` |
//! | bytes → files | [`Destination`] | `destination`, [`places`] |
//! | notes → another process | | `stored` |
//! | blocks → events | [`Live`] | `live` |
//!
//! A new option is a field of [`Options`], and a new format is a row of `options/files.rs` and an
//! arm in `format`. Both front ends then have it, and a test says how to renew Python's types.

mod csv;
mod destination;
mod format;
pub mod keywords;
mod live;
pub mod options;
mod part;
mod performance;
pub mod places;
mod plot;
#[cfg(test)]
mod python_types;
mod recording;
pub mod report;
mod stored;
mod transcribed;
mod transcriber;
mod usage_error;
pub mod values;
pub mod words;

pub use destination::Destination;
pub use live::{Live, LiveOptions};
pub use options::Options;
pub use recording::Recording;
pub use transcribed::Transcribed;
pub use transcriber::Transcriber;
pub use usage_error::UsageError;
