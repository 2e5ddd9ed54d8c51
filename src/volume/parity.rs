//! Rebuilding a lost block of a raid5 or raid6 row.
//!
//! P is the XOR of the data blocks. Q is their sum, block `i` times 2^i, in GF(2^8) modulo 0x11d.

fn multiply(mut a: u8, mut b: u8) -> u8 {
    let mut product = 0;
    while b != 0 {
        product ^= a * (b & 1);
        a = (a << 1) ^ ((a >> 7) * 0x1d);
        b >>= 1;
    }
    product
}

fn power(base: u8, exponent: usize) -> u8 {
    (0..exponent % 255).fold(1, |product, _| multiply(product, base))
}

fn inverse(value: u8) -> u8 {
    power(value, 254)
}

fn add_scaled(sum: &mut [u8], block: &[u8], factor: u8) {
    for (sum, &byte) in sum.iter_mut().zip(block) {
        *sum ^= multiply(byte, factor);
    }
}

/// One row: its data blocks, then P, then any Q. `None` is a block that could not be read.
pub(crate) struct Row {
    pub(crate) blocks: Vec<Option<Vec<u8>>>,
    pub(crate) data_count: usize,
}

impl Row {
    /// Data block `wanted`, rebuilt without trusting it or block `suspect`, which may be the same.
    pub(crate) fn rebuild(&self, wanted: usize, suspect: usize) -> Option<Vec<u8>> {
        let (p, q) = (self.data_count, self.data_count + 1);
        let weight = |index: usize| power(2, index);
        // A parity less every trusted data block leaves only the lost ones.
        let remainder = |parity: usize| {
            let mut sum = self.blocks.get(parity)?.clone()?;
            for index in (0..p).filter(|&index| index != wanted && index != suspect) {
                add_scaled(
                    &mut sum,
                    self.blocks[index].as_ref()?,
                    if parity == q { weight(index) } else { 1 },
                );
            }
            Some(sum)
        };
        if suspect == wanted {
            return remainder(p);
        }
        let mut scaled = remainder(q)?;
        let mut factor = weight(wanted);
        if suspect != p {
            add_scaled(&mut scaled, &remainder(p)?, weight(suspect));
            factor ^= weight(suspect);
        }
        let undo = inverse(factor);
        Some(
            scaled
                .into_iter()
                .map(|byte| multiply(byte, undo))
                .collect(),
        )
    }
}
