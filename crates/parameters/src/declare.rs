//! Turning the table of parameters into typed structs, and into the list that readers check against.

use spindlesim_timeline::Duration;

/// A type that a checked number, in its base unit, can be put into.
pub(crate) trait FromNumber {
    fn from_number(number: f64) -> Self;
}

macro_rules! from_number {
    ($($type:ty = $convert:expr;)*) => {$(
        impl FromNumber for $type {
            fn from_number(number: f64) -> Self {
                $convert(number)
            }
        }
    )*};
}

from_number! {
    f64 = f64::from;
    Duration = Duration::from_secs_f64;
    bool = |number| number != 0.0;
    u8 = |number| number as u8;
    u32 = |number| number as u32;
    u64 = |number| number as u64;
    usize = |number| number as usize;
}

macro_rules! parameters {
    ($(#[$doc:meta] $section:ident: $struct:ident {
        $($key:literal $(=> $field:ident: $type:ty)?, $kind:expr, $need:expr, $meaning:literal;)*
    })*) => {
        /// The description of every parameter.
        pub static PARAMETERS: &[Field] = &[$($(Field {
            key: concat!(stringify!($section), ".", $key),
            kind: $kind,
            need: $need,
            meaning: $meaning,
        },)*)*];

        /// The values of a model's parameters, by section.
        #[derive(Clone, Debug, Default)]
        pub struct Params {
            $(#[$doc] pub $section: $struct,)*
        }

        $(
            #[$doc]
            #[derive(Clone, Copy, Debug, Default)]
            pub struct $struct {
                $($(#[doc = $meaning] pub $field: $type,)?)*
            }
        )*

        impl Params {
            /// Sorts `numbers`, which are in the order of [`PARAMETERS`], into their fields.
            pub fn of(mut numbers: impl Iterator<Item = f64>) -> Self {
                let mut params = Self::default();
                $($(
                    let _number = numbers.next().unwrap_or(0.0);
                    $(params.$section.$field = FromNumber::from_number(_number);)?
                )*)*
                params
            }
        }
    };
}
pub(crate) use parameters;
