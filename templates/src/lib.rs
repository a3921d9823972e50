//! The factory dictionary and the detector weights.
