//! What Tasto has learned, embedded so that nothing needs setting up. `README.md` has the credits.
//! All but the dictionary are safetensors files.

/// The factory dictionary: a `.tasto` profile with all 88 keys.
pub static DICTIONARY: &[u8] = include_bytes!("../assets/factory.tasto");

/// The detector's wiring and weights.
pub static DETECTOR: &[u8] = include_bytes!("../assets/detector.safetensors");

/// The overtone weights that the `cnhf` model allows each key, as the corners of a convex hull.
pub static OVERTONE_HULLS: &[u8] = include_bytes!("../assets/hulls.safetensors");

/// The network that finds beats in notes.
pub static BEATS: &[u8] = include_bytes!("../assets/beats.safetensors");

/// The network that finds bars in those beats.
pub static BARS: &[u8] = include_bytes!("../assets/bars.safetensors");

/// The network that finds keys, chords and spelling.
pub static HARMONY: &[u8] = include_bytes!("../assets/harmony.safetensors");

/// The network that finds hands and written rhythm.
pub static NOTATION: &[u8] = include_bytes!("../assets/notation.safetensors");

/// The network that finds the notes of other instruments.
pub static INSTRUMENTS: &[u8] = include_bytes!("../assets/instruments.safetensors");
