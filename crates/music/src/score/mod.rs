//! Sheet music for two hands: what is on the page, and a copyist's rules for putting it there.
//!
//! A [`Draft`] has notes with their written times. `draft` cuts them into bars and voices, `values`
//! into note values, ties and triplets, and `beams`, `staff`, `marks` and `pedal` add the rest of a [`Score`].

mod beams;
mod draft;
mod marks;
mod ornament;
mod page;
mod pedal;
mod staff;
mod values;
mod voice;

pub use draft::Draft;
pub use ornament::{Neighbour, Ornament, OrnamentKind};
pub use page::{Bar, Beam, Clef, Event, Head, Mark, Score, Sign, Stem, Triplet, Value, Voice};
pub use voice::{Role, WrittenNote};

/// A beat can be cut into 16, 18 or 24 equal parts of these.
pub const BEAT_TICKS: i64 = 144;
