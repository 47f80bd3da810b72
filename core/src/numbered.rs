//! Numbers for the variants of an enum that is sent or stored.

/// Declares an enum with each variant's number written out.
///
/// postcard encodes a variant as its place in the enum. With this, code that moves a variant, or
/// adds one anywhere but at the end, does not compile.
#[doc(hidden)]
#[macro_export]
macro_rules! numbered {
    ($(#[$attribute:meta])* $visibility:vis enum $name:ident $(<$lifetime:lifetime>)? {
        $(
            $(#[$variant_attribute:meta])*
            $variant:ident $(($($tuple:tt)*))? $({$($fields:tt)*})? = $number:literal
        ),+ $(,)?
    }) => {
        $(#[$attribute])*
        $visibility enum $name $(<$lifetime>)? {
            $($(#[$variant_attribute])* $variant $(($($tuple)*))? $({$($fields)*})?),+
        }

        const _: () = {
            let (numbers, mut place) = ([$($number),+], 0);
            while place < numbers.len() {
                assert!(numbers[place] == place, "a variant must stand at its number");
                place += 1;
            }
        };
    };
}
