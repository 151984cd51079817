//! Tables of bytes that have names.

/// Declares a constant for each byte, and a function that gives a byte's words.
macro_rules! named_bytes {
    ($(#[$doc:meta])* fn $lookup:ident; $($constant:ident $byte:literal $words:literal,)*) => {
        $(#[doc = $words] pub const $constant: u8 = $byte;)*

        $(#[$doc])*
        pub fn $lookup(byte: u8) -> Option<&'static str> {
            match byte {
                $($byte => Some($words),)*
                _ => None,
            }
        }
    };
}
