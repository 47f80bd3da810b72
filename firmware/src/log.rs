//! Logs, on a board that has a defmt logger. Only what is public on the link may go in.

macro_rules! info {
    ($format:literal $(, $value:expr)*) => {{
        #[cfg(feature = "defmt")]
        defmt::info!($format $(, $value)*);
        #[cfg(not(feature = "defmt"))]
        let _ = ($(&$value,)*);
    }};
}
pub(crate) use info;

/// Logs a warning that ends in an error.
macro_rules! problem {
    ($format:literal, $error:expr) => {{
        #[cfg(feature = "defmt")]
        defmt::warn!($format, $error);
        #[cfg(not(feature = "defmt"))]
        let _ = &$error;
    }};
}
pub(crate) use problem;
