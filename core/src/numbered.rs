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

/// Declares a [`numbered!`] enum of `thiserror`'s errors. With the calling crate's feature `defmt`,
/// each is logged in the words of its `Display`, which then take none of the device's flash.
#[doc(hidden)]
#[macro_export]
macro_rules! numbered_errors {
    (@format $(#[$attribute:meta])* $visibility:vis enum $name:ident {$(
        $(#[doc = $doc:literal])*
        #[error($text:tt $($argument:tt)*)]
        $variant:ident $(($($tuple:tt)*))? $({$($fields:tt)*})? = $number:literal
    ),+ $(,)?}) => {
        #[cfg(feature = "defmt")]
        impl defmt::Format for $name {
            fn format(&self, f: defmt::Formatter<'_>) {
                $($crate::numbered_errors!(
                    @write self f $text $variant $(($($tuple)*))? $({$($fields)*})?
                );)+
            }
        }
    };
    (@write $error:ident $f:ident transparent $variant:ident $tuple:tt) => {
        $crate::numbered_errors!(@write $error $f "{}" $variant $tuple)
    };
    (@write $error:ident $f:ident $text:tt $variant:ident ($($tuple:tt)*)) => {
        if let Self::$variant(value) = $error {
            defmt::write!($f, $text, value)
        }
    };
    (@write $error:ident $f:ident $text:tt $variant:ident {$(#[$doc:meta])* $field:ident: $type:ty,}) => {
        if let Self::$variant { $field } = $error {
            defmt::write!($f, $text, $field)
        }
    };
    (@write $error:ident $f:ident $text:tt $variant:ident) => {
        if let Self::$variant = $error {
            defmt::write!($f, $text)
        }
    };
    ($($declaration:tt)*) => {
        $crate::numbered!($($declaration)*);
        $crate::numbered_errors!(@format $($declaration)*);
    };
}
