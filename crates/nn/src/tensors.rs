//! Named tensors in the safetensors format, as `training/weights.py` writes them.

use std::collections::BTreeSet;

use safetensors::{Dtype, SafeTensorError, SafeTensors};

/// Why a file does not hold the tensors that were asked for.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It is damaged or cut short, or has no tensor of that name.
    #[error(transparent)]
    Format(#[from] SafeTensorError),
    /// A tensor is not what its reader needs.
    #[error("the tensor `{name}` is {found}, where {wanted} is needed")]
    Mismatch {
        /// The tensor.
        name: String,
        /// Its type or shape.
        found: String,
        /// What that should be.
        wanted: String,
    },
    /// It has a tensor that nothing read, so it is another network's.
    #[error("the tensor `{0}` belongs to no layer")]
    Unused(String),
}

/// The result of reading tensors.
pub type Result<T> = std::result::Result<T, Error>;

/// A file of tensors. Each is read by its name, and must have the shape that the reader states.
pub struct Tensors<'a> {
    file: SafeTensors<'a>,
    unread: BTreeSet<String>,
}

impl<'a> Tensors<'a> {
    /// What `read` makes of a file. It must read every tensor.
    pub fn read<T>(bytes: &'a [u8], read: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let file = SafeTensors::deserialize(bytes)?;
        let unread = file.names().into_iter().map(str::to_owned).collect();
        let mut tensors = Self { file, unread };
        let value = read(&mut tensors)?;
        match tensors.unread.pop_first() {
            Some(name) => Err(Error::Unused(name)),
            None => Ok(value),
        }
    }

    /// Whether there is a tensor of this name.
    pub fn contains(&self, name: &str) -> bool {
        self.file.tensor(name).is_ok()
    }

    /// The shape of a tensor with so many axes.
    pub fn shape<const AXES: usize>(&self, name: &str) -> Result<[usize; AXES]> {
        let shape = self.file.tensor(name)?.shape().to_vec();
        shape.try_into().map_err(|shape| Error::Mismatch {
            name: name.to_owned(),
            found: format!("{shape:?}"),
            wanted: format!("a shape with {AXES} axes"),
        })
    }

    /// The values of a tensor of `f32` or bfloat16, row after row.
    pub fn floats(&mut self, name: &str, shape: &[usize]) -> Result<Vec<f32>> {
        if self.file.tensor(name)?.dtype() == Dtype::F32 {
            return self.values(name, Dtype::F32, shape, f32::from_le_bytes);
        }
        let widened = |[low, high]: [u8; 2]| f32::from_le_bytes([0, 0, low, high]);
        self.values(name, Dtype::BF16, shape, widened)
    }

    /// Likewise, of `u16`.
    pub fn integers(&mut self, name: &str, shape: &[usize]) -> Result<Vec<u16>> {
        self.values(name, Dtype::U16, shape, u16::from_le_bytes)
    }

    /// Likewise, of `u8`.
    pub fn bytes(&mut self, name: &str, shape: &[usize]) -> Result<Vec<u8>> {
        self.values(name, Dtype::U8, shape, u8::from_le_bytes)
    }

    fn values<T, const SIZE: usize>(
        &mut self,
        name: &str,
        dtype: Dtype,
        shape: &[usize],
        decode: impl Fn([u8; SIZE]) -> T,
    ) -> Result<Vec<T>> {
        let tensor = self.file.tensor(name)?;
        if (tensor.dtype(), tensor.shape()) != (dtype, shape) {
            return Err(Error::Mismatch {
                name: name.to_owned(),
                found: format!("{} {:?}", tensor.dtype(), tensor.shape()),
                wanted: format!("{dtype} {shape:?}"),
            });
        }
        self.unread.remove(name);
        let values = tensor.data().as_chunks().0;
        Ok(values.iter().copied().map(decode).collect())
    }
}
