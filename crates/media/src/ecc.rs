//! A Reed-Solomon code over GF(256) with six check bytes, which corrects three wrong bytes.
//!
//! The manuals give the code's shape but not its polynomials. The usual ones are assumed: the
//! field is x⁸ + x⁴ + x³ + x² + 1, and the generator's roots are 2⁰ to 2⁵.

pub(crate) const CHECK_BYTES: usize = 6;

/// Powers of 2, twice over so that sums of logarithms need no reducing, and logarithms.
const TABLES: ([u8; 510], [u8; 256]) = {
    let (mut powers, mut logarithms) = ([0; 510], [0; 256]);
    let (mut value, mut exponent) = (1u16, 0);
    while exponent < 255 {
        (powers[exponent], powers[exponent + 255]) = (value as u8, value as u8);
        logarithms[value as usize] = exponent as u8;
        value = if value & 0x80 == 0 { value << 1 } else { (value << 1) ^ 0x11D };
        exponent += 1;
    }
    (powers, logarithms)
};
static POWERS: [u8; 510] = TABLES.0;
static LOGARITHMS: [u8; 256] = TABLES.1;

const fn logarithm(a: u8) -> usize {
    LOGARITHMS[a as usize] as usize
}

const fn multiply(a: u8, b: u8) -> u8 {
    if a == 0 || b == 0 { 0 } else { POWERS[logarithm(a) + logarithm(b)] }
}

fn divide(a: u8, b: u8) -> u8 {
    multiply(a, POWERS[255 - logarithm(b)])
}

/// The value at `x` of a polynomial whose constant term comes first.
fn evaluate(polynomial: &[u8], x: u8) -> u8 {
    polynomial.iter().rev().fold(0, |sum, &term| multiply(sum, x) ^ term)
}

/// Each byte times the generator's coefficients after its leading 1, packed at the top of a word.
static MULTIPLES: [u64; 256] = {
    const GENERATOR: [u8; CHECK_BYTES] = [63, 1, 218, 32, 227, 38];
    let (mut multiples, mut at) = ([0; 256], 0);
    while at < 256 * CHECK_BYTES {
        let (byte, term) = (at / CHECK_BYTES, at % CHECK_BYTES);
        multiples[byte] |= (multiply(byte as u8, GENERATOR[term]) as u64) << (56 - 8 * term);
        at += 1;
    }
    multiples
};

/// One byte through the shift register that works out the check bytes.
#[inline]
fn shift(register: u64, byte: u8) -> u64 {
    register << 8 ^ MULTIPLES[usize::from(byte ^ (register >> 56) as u8)]
}

/// Fills in the last six bytes of each of `N` codewords that take turns in `bytes`.
pub(crate) fn encode_interleaved<const N: usize>(bytes: &mut [u8]) {
    let (message, check) = bytes.split_at_mut(bytes.len() - N * CHECK_BYTES);
    // The lanes are counted from the end, where every codeword has a byte.
    let (odd, rounds) = message.as_rchunks::<N>();
    let mut registers = [0; N];
    registers[N - odd.len()..]
        .iter_mut()
        .zip(odd)
        .for_each(|(register, &byte)| *register = shift(0, byte));
    for round in rounds {
        registers = std::array::from_fn(|lane| shift(registers[lane], round[lane]));
    }
    check
        .iter_mut()
        .enumerate()
        .for_each(|(at, byte)| *byte = registers[at % N].to_be_bytes()[at / N]);
}

/// Puts right up to `most` wrong bytes and says how many there were, or `None` if it cannot.
pub(crate) fn correct(codeword: &mut [u8], most: usize) -> Option<usize> {
    // The remainder has the whole codeword's values at the generator's roots.
    let (message, check) = codeword.split_at(codeword.len() - CHECK_BYTES);
    let mut remainder =
        message.iter().fold(0, |register, &byte| shift(register, byte)).to_be_bytes();
    remainder.iter_mut().zip(check).for_each(|(own, given)| *own ^= given);
    let syndromes: [u8; CHECK_BYTES] = std::array::from_fn(|root| {
        remainder[..CHECK_BYTES].iter().fold(0, |sum, &byte| multiply(sum, POWERS[root]) ^ byte)
    });
    if syndromes == [0; CHECK_BYTES] {
        return Some(0);
    }
    let (locator, errors) = error_locator(&syndromes);
    if errors > most.min(CHECK_BYTES / 2) {
        return None;
    }
    // The Chien search: a root at 2 to the minus `degree` marks the byte `degree` from the end.
    let degrees: Vec<usize> = (0..codeword.len())
        .filter(|degree| evaluate(&locator, POWERS[255 - degree]) == 0)
        .collect();
    if degrees.len() != errors {
        return None;
    }
    // Forney's formula gives each error's value.
    let evaluator: [u8; CHECK_BYTES] = std::array::from_fn(|n| {
        (0..=n).fold(0, |sum, i| sum ^ multiply(locator[i], syndromes[n - i]))
    });
    let derivative = [locator[1], 0, locator[3]];
    for degree in degrees {
        let root = POWERS[255 - degree];
        let value = divide(evaluate(&evaluator, root), evaluate(&derivative, root));
        codeword[codeword.len() - 1 - degree] ^= multiply(POWERS[degree], value);
    }
    Some(errors)
}

/// Berlekamp-Massey: the shortest recurrence that makes the syndromes, and its length.
fn error_locator(syndromes: &[u8; CHECK_BYTES]) -> ([u8; CHECK_BYTES + 1], usize) {
    let mut locator = [1, 0, 0, 0, 0, 0, 0];
    let (mut previous, mut previous_miss, mut length, mut shift) = (locator, 1, 0, 1);
    for n in 0..CHECK_BYTES {
        let miss = (0..=length).fold(0, |sum, i| sum ^ multiply(locator[i], syndromes[n - i]));
        let (before, scale) = (locator, divide(miss, previous_miss));
        locator
            .iter_mut()
            .skip(shift)
            .zip(previous)
            .for_each(|(term, old)| *term ^= multiply(scale, old));
        if miss != 0 && 2 * length <= n {
            (previous, previous_miss, length, shift) = (before, miss, n + 1 - length, 0);
        }
        shift += 1;
    }
    (locator, length)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[gf256::rs::rs(block = 180, data = 174)]
    mod peer {}

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn it_encodes_and_corrects_as_the_gf256_crate_does(
            mut codeword in prop::collection::vec(any::<u8>(), 180),
            errors in prop::collection::btree_map(0usize..180, 1u8..=255, 0..=3),
        ) {
            let mut theirs = codeword.clone();
            peer::encode(&mut theirs);
            encode_interleaved::<1>(&mut codeword);
            prop_assert_eq!(&codeword, &theirs);

            errors.iter().for_each(|(&place, &mask)| codeword[place] ^= mask);
            if !errors.is_empty() {
                prop_assert_eq!(correct(&mut codeword.clone(), errors.len() - 1), None);
            }
            prop_assert_eq!(correct(&mut codeword, 3), Some(errors.len()));
            prop_assert_eq!(codeword, theirs);
        }
    }
}
