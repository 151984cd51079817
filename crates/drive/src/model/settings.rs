//! Which drive a result is of.

use std::fmt;

use spindlesim_supervisor::Firmware;

/// A model as it was run, for reports to name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Settings {
    /// The model's name.
    pub model: String,
    /// The firmware's name.
    pub firmware: String,
    /// Each parameter that was overridden, with its value.
    pub set: Vec<(String, String)>,
}

impl Settings {
    /// The firmware, if it is one of the two.
    pub fn firmware(&self) -> Option<Firmware> {
        Firmware::ALL.into_iter().find(|firmware| firmware.name() == self.firmware)
    }
}

impl fmt::Display for Settings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {} firmware", self.model, self.firmware)?;
        self.set.iter().try_for_each(|(key, value)| write!(f, ", {key} = {value}"))
    }
}
