//! Weighted sums of chunks, each read as one little-endian integer.

/// How much longer a sum is than its longest chunk: two words for the weight, and one for carries.
const SPARE_WORDS: usize = 3;

#[derive(Default)]
pub(crate) struct IntegerSum(Vec<u64>);

impl IntegerSum {
    /// The bytes in a sum whose longest chunk has `len`.
    pub fn encoded_len(len: usize) -> usize {
        if len == 0 { 0 } else { 8 * (len.div_ceil(8) + SPARE_WORDS) }
    }

    pub fn add(&mut self, weight: u128, chunk: &[u8]) {
        self.0.resize(self.0.len().max(Self::encoded_len(chunk.len()) / 8), 0);
        let words = Vec::from_iter(crate::wire::words(chunk));
        for (shift, half) in weight.to_le_bytes().as_chunks().0.iter().enumerate() {
            let (half, mut carry) = (u64::from_le_bytes(*half), 0);
            for (at, sum) in self.0.iter_mut().skip(shift).enumerate() {
                let word = words.get(at).copied().unwrap_or(0);
                (*sum, carry) = word.carrying_mul_add(half, *sum, carry);
            }
        }
    }

    pub fn encode(&self) -> Vec<u8> {
        self.0.iter().flat_map(|word| word.to_le_bytes()).collect()
    }
}
