//! The engine's stored formats end in a checksum, which a fuzzer would never get past by chance.

/// The signature and the version.
const HEADER_BYTES: usize = 10;

/// `body`, wrapped as the valid `sample` is.
pub fn like(sample: &[u8], body: &[u8]) -> Vec<u8> {
    let mut bytes = [&sample[..HEADER_BYTES], body].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}
