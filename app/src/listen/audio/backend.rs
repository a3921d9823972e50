//! What the microphone and the speakers both need of cpal.

use anyhow::{Context, Result};
use cpal::{ErrorKind, Host};

/// Calls a function that is generic over the sample type with the type of a `cpal::SampleFormat`.
macro_rules! with_sample_type {
    ($format:expr, $function:ident $arguments:tt) => {
        with_sample_type!($format, $function $arguments, F32 f32, F64 f64, I8 i8, I16 i16, I24 cpal::I24, I32 i32, I64 i64,
            U8 u8, U16 u16, U24 cpal::U24, U32 u32, U64 u64)
    };
    ($format:expr, $function:ident $arguments:tt, $($name:ident $sample:ty),*) => {
        match $format {
            $(cpal::SampleFormat::$name => $function::<$sample> $arguments,)*
            other => Err(anyhow::anyhow!("its sample format, {other}, is not supported")),
        }
    };
}
pub(super) use with_sample_type;

pub fn host(system: &str) -> Result<Host> {
    let id = cpal::available_hosts()
        .into_iter()
        .find(|id| id.name() == system);
    Ok(cpal::host_from_id(id.with_context(|| {
        format!("there is no audio system {system}")
    })?)?)
}

/// Whether the stream goes on by itself after this error.
pub fn is_transient(error: &cpal::Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::Xrun | ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied
    )
}
