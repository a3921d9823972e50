//! `.tasto` files.

use std::path::Path;

use tasto_dsp::Profile;

use crate::error::{Cause, Result};
use crate::files;

/// Reads a piano profile.
pub fn load_profile(path: impl AsRef<Path>) -> Result<Profile> {
    let path = path.as_ref();
    files::read_small(path, "a piano profile", Profile::MAX_BYTES)
        .and_then(|bytes| Profile::from_bytes(&bytes).map_err(|error| Cause(error.to_string())))
        .map_err(|cause| cause.at(path))
}

/// Writes a piano profile, atomically.
pub fn save_profile(path: impl AsRef<Path>, profile: &Profile) -> Result<()> {
    files::write_atomically(path, &profile.to_bytes())
}
