//! The panels that a plot against time can have, and the signals in each.
use spindlesim_drive::Sample;

/// One line of a panel: its name, the step to which a page rounds it, and its value.
pub(super) type Channel = (&'static str, f64, fn(&Sample) -> f64);

/// A panel of signals.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum PanelKind {
    /// Where the servo head is.
    Position,
    /// The arm's velocity, and what is asked of it.
    Velocity,
    /// The coil current, and what is asked of it.
    Current,
    /// The position error, true and as measured.
    Error,
    /// How far the data head is from its own track.
    OffTrack,
    /// The PLL's phase error.
    Pll,
    /// The servo signal's amplitude.
    Amplitude,
    /// The spindle's speed.
    Spindle,
    /// The motor current that is asked for.
    Motor,
}

impl PanelKind {
    /// All of them.
    pub const ALL: [Self; 9] = [
        Self::Position,
        Self::Velocity,
        Self::Current,
        Self::Error,
        Self::OffTrack,
        Self::Pll,
        Self::Amplitude,
        Self::Spindle,
        Self::Motor,
    ];

    /// Its name in an option.
    pub fn name(self) -> &'static str {
        [
            "position",
            "velocity",
            "current",
            "error",
            "off-track",
            "pll",
            "amplitude",
            "spindle",
            "motor",
        ][self as usize]
    }

    /// The name of its axis, and its height.
    pub(super) fn axis(self) -> (&'static str, f64) {
        [
            ("Position (cylinders)", 150.0),
            ("Velocity (tracks/ms)", 160.0),
            ("Coil current (A)", 120.0),
            ("Error (tracks)", 140.0),
            ("Data head (tracks)", 140.0),
            ("PLL (cycles)", 100.0),
            ("Servo signal (%)", 120.0),
            ("Spindle (rpm)", 170.0),
            ("Motor demand (A)", 120.0),
        ][self as usize]
    }

    /// The panel's channels, with the true value before any measured or demanded one.
    pub(super) fn channels(self) -> &'static [Channel] {
        match self {
            Self::Position => &[("position", 1e-3, |it| it.position_tracks)],
            Self::Velocity => &[
                ("true", 0.01, |it| it.velocity_tracks_ms.into()),
                ("demanded", 0.01, |it| it.demand_tracks_ms.into()),
            ],
            Self::Current => &[
                ("true", 1e-3, |it| it.coil_a.into()),
                ("demanded", 1e-3, |it| it.demand_a.into()),
            ],
            Self::Error => &[
                ("true", 1e-3, |it| it.error_tracks.into()),
                ("measured", 1e-3, |it| it.measured_error_tracks.into()),
            ],
            Self::OffTrack => &[("off track", 1e-3, |it| it.off_track_tracks.into())],
            Self::Pll => &[("phase error", 1e-3, |it| it.phase_error_cycles.into())],
            Self::Amplitude => &[("amplitude", 1.0, |it| 100.0 * f64::from(it.amplitude))],
            Self::Spindle => &[("speed", 0.1, |it| it.rpm.into())],
            Self::Motor => &[("demand", 0.01, |it| it.motor_a.into())],
        }
    }
}
