//! Piano sound in, notes out.
