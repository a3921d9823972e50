//! What Tasto has learned, embedded so that nothing needs setting up. `README.md` has the credits
//! and the commands that rebuild it.

/// The factory dictionary: a `.tasto` profile with all 88 keys.
pub static DICTIONARY: &[u8] = include_bytes!("../assets/factory.tasto");

/// The detector's wiring and weights, as `training/export.py` writes them.
pub static DETECTOR: &[u8] = include_bytes!("../assets/detector.weights");

/// The overtone weights that the `cnhf` model allows each key, as the corners of a convex hull.
pub static OVERTONE_HULLS: &[u8] = include_bytes!("../assets/overtones.hulls");
