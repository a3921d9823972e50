//! The one kind of network that reads a whole sequence. `training/sequences.py` trains it.

use pulp::{Arch, Simd, WithSimd};

use crate::{
    layers::{Linear, Lstm, add, relu},
    rows::Rows,
    tensors::{Result, Tensors},
};

/// A layer in, bidirectional LSTMs that each add to their input, and a layer out.
pub struct SequenceNetwork {
    inputs: usize,
    width: usize,
    outputs: usize,
    first: Linear,
    /// Forwards and backwards, each half as wide as the network.
    recurrent: Vec<[Lstm; 2]>,
    last: Linear,
}

impl SequenceNetwork {
    /// From a safetensors file, whose shapes say how large it is.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        Tensors::read(bytes, |tensors| {
            let [width, inputs] = tensors.shape("first.weight")?;
            let [outputs] = tensors.shape("last.bias")?;
            let mut recurrent = Vec::new();
            while let name = format!("recurrent.{}", recurrent.len())
                && tensors.contains(&format!("{name}.weight_ih_l0"))
            {
                let mut lstm = |suffix| Lstm::read(tensors, (&name, suffix), width, width / 2);
                recurrent.push([lstm("l0")?, lstm("l0_reverse")?]);
            }
            Ok(Self {
                inputs,
                width,
                outputs,
                first: Linear::read(tensors, "first", inputs, width)?,
                recurrent,
                last: Linear::read(tensors, "last", width, outputs)?,
            })
        })
    }

    /// From weights that are part of the build, and tested.
    ///
    /// # Panics
    /// If they cannot be read, or give other than so many outputs.
    pub fn embedded(bytes: &[u8], outputs: usize) -> Self {
        let network = Self::read(bytes).expect("the embedded weights are whole");
        assert_eq!(network.outputs, outputs, "the weights' outputs");
        network
    }

    /// A row of logits for each row of features.
    ///
    /// # Panics
    /// If the rows are not as wide as those that it was trained on.
    pub fn run(&self, features: &Rows) -> Rows {
        self.run_on(Arch::new(), features)
    }

    /// The same, on this instruction set.
    pub fn run_on(&self, arch: Arch, features: &Rows) -> Rows {
        let fits = features.iter().all(|row| row.len() == self.inputs);
        assert!(fits, "{} features for {}", features.width(), self.inputs);
        arch.dispatch(Run(self, features))
    }
}

struct Run<'a>(&'a SequenceNetwork, &'a Rows);

impl WithSimd for Run<'_> {
    type Output = Rows;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Rows {
        let Self(network, features) = self;
        let (count, stride) = (features.iter().len(), network.first.outputs());
        let (mut padded, mut states) =
            (vec![0.0; network.first.inputs()], vec![0.0; count * stride]);
        for (row, state) in features.iter().zip(states.chunks_exact_mut(stride)) {
            padded[..row.len()].copy_from_slice(row);
            network.first.apply(simd, &padded, state);
        }
        relu(&mut states);
        for [forwards, backwards] in &network.recurrent {
            let (inputs, mut past, mut future) =
                (states.clone(), forwards.blank(), backwards.blank());
            for step in 0..count {
                let (early, late) = (step * stride, (count - 1 - step) * stride);
                add(
                    &mut states[early..],
                    forwards.step(simd, &inputs[early..], &mut past),
                );
                let second_half = &mut states[late + network.width / 2..];
                add(
                    second_half,
                    backwards.step(simd, &inputs[late..], &mut future),
                );
            }
        }
        let (mut outputs, mut logits) = (vec![0.0; network.last.outputs()], Vec::new());
        for state in states.chunks_exact(stride) {
            network.last.apply(simd, state, &mut outputs);
            logits.extend_from_slice(&outputs[..network.outputs]);
        }
        Rows::new(network.outputs, logits)
    }
}
