//! The physical truth of a drive. Nothing here knows a failure code.
//!
//! ```text
//!  motor current ──> Spindle ──angle, speed──┐
//!                                            ├──> ServoHead ──> amplitude, position, timing
//!  coil current ───> Actuator ──position─────┘
//!                     ^ resistance and force constant
//!                    Heat ──temperature──> DataHeads ──> how far each head is from the servo head
//! ```
//!
//! The rotary arm is treated as its linear equivalent at the head, and positions are in tracks,
//! rising towards the spindle. Faults arrive as a [`Disturbance`], which changes only at events.

mod actuator;
mod coil;
mod disturbance;
mod fade;
mod heads;
mod heat;
mod plant;
mod random_vibration;
mod ringing;
mod servo_head;
mod shaking;
mod spindle;
mod turn;
mod waveform;

pub use actuator::{Actuator, ArmBuild, CoilCurrents};
pub use coil::{CoilCondition, CoilHeat};
pub use disturbance::{Disturbance, HeadCondition, ServoDefect};
pub use heads::DataHeads;
pub use heat::Heat;
pub use plant::{PATH_POINTS, Resonance};
pub use random_vibration::{RandomVibration, Spectrum};
pub use servo_head::{ServoHead, Signals};
pub use shaking::Oscillation;
pub use spindle::{Motor, Spindle};
pub use waveform::{PartMeans, Recording, Signal, Waveform};
