//! What Tasto has learned, embedded so that nothing needs setting up. `README.md` has the credits
//! and the commands that rebuild it.

mod table;

#[doc(hidden)]
pub use table::{Table, tables};

/// The factory dictionary: a `.tasto` profile with all 88 keys.
pub static DICTIONARY: &[u8] = include_bytes!("../assets/factory.tasto");

/// The detector's wiring and weights, as `training/detector/export.py` writes them.
pub static DETECTOR: &[u8] = include_bytes!("../assets/detector.weights");

/// The overtone weights that the `cnhf` model allows each key, as the corners of a convex hull.
pub static OVERTONE_HULLS: &[u8] = include_bytes!("../assets/overtones.hulls");

/// The network that hears beats and bars in notes, as `training/sequences.py` writes it.
#[doc(hidden)]
pub static BEATS: &[u8] = include_bytes!("../assets/beats.weights");

/// The one that hears bars in those beats.
#[doc(hidden)]
pub static BARS: &[u8] = include_bytes!("../assets/bars.weights");

/// The one that hears keys, chords and spelling.
#[doc(hidden)]
pub static HARMONY: &[u8] = include_bytes!("../assets/harmony.weights");

/// The one that hears hands and written rhythm.
#[doc(hidden)]
pub static NOTATION: &[u8] = include_bytes!("../assets/notation.weights");

/// The one that hears the notes of other instruments.
#[doc(hidden)]
pub static INSTRUMENTS: &[u8] = include_bytes!("../assets/instruments.weights");
