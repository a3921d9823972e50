//! What Tasto has learned, embedded so that nothing needs setting up. `README.md` has the credits
//! and the commands that rebuild it.

/// The factory dictionary: a `.tasto` profile with all 88 keys.
pub static DICTIONARY: &[u8] = include_bytes!("../assets/factory.tasto");
