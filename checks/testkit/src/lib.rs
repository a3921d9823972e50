//! What Tasto's tests and measurements share. Nothing that ships depends on it.

pub mod allocator;
pub mod fluidsynth;
pub mod loudspeaker;
pub mod playing;
pub mod studio;

/// The Python in `TASTO_PYTHON`, which `cargo xtask test` sets, or else the system's.
pub fn python() -> std::ffi::OsString {
    std::env::var_os("TASTO_PYTHON").unwrap_or("python3".into())
}

/// A stored profile or analysis, with damage that its checksum does not catch.
pub fn scrambled(random: &mut fastrand::Rng, bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes[..bytes.len() - 4].to_vec();
    for _ in 0..random.usize(1..4) {
        let at = random.usize(10..bytes.len());
        bytes[at] = random.u8(..);
    }
    if random.u8(..8) == 0 {
        bytes.truncate(random.usize(10..bytes.len()));
    }
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}
