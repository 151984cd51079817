//! Parameters that another choice in the model leaves without effect.

use spindlesim_supervisor::Firmware;

use super::ModelFile;

/// Some parameters, when they have no effect, and why.
type Rule = (&'static [&'static str], fn(&ModelFile) -> bool, &'static str);

#[rustfmt::skip]
const RULES: &[Rule] = &[
    (&["cache.write_cache"], |m| m.firmware == Firmware::Early && m.flag("cache.write_cache"),
        "the early firmware has no write cache; choose the late one"),
    (&["cache.dpo"], |m| m.firmware == Firmware::Early && m.flag("cache.dpo"),
        "the early firmware has neither DPO nor FUA; choose the late one"),
    (&["bus.wide", "host.wide"], |m| m.flag("bus.wide") != m.flag("host.wide") && !m.is_set_to_zero("bus.wide") && !m.is_set_to_zero("host.wide"),
        "transfers are wide only if bus.wide and host.wide are both true"),
    (&["bus.period", "host.period"], |m| m.number("bus.offset") * m.number("host.offset") == 0.0,
        "transfers are asynchronous while bus.offset or host.offset is 0"),
    (&["settle.off_track_delay"], |m| !m.flag("settle.write_interlock"),
        "nothing closes the write gate while settle.write_interlock is false"),
    (&["actuator.mode_1_frequency", "actuator.mode_1_damping"], |m| m.number("actuator.mode_1_gain") == 0.0,
        "actuator.mode_1_gain is 0"),
    (&["actuator.mode_2_frequency", "actuator.mode_2_damping"], |m| m.number("actuator.mode_2_gain") == 0.0,
        "actuator.mode_2_gain is 0"),
    (&["actuator.friction_travel"], |m| m.number("actuator.friction") == 0.0,
        "actuator.friction is 0"),
    (&["servo.random_run_out_corner"], |m| m.number("servo.random_run_out") == 0.0,
        "servo.random_run_out is 0"),
    (&["servo.compensator"], |m| m.law.is_some(),
        "your own control law takes its place"),
    (&["seek.short_accel"], |m| m.number("seek.short_limit") == 0.0,
        "no seek is short while seek.short_limit is 0"),
    (&["alignment.needed"], |m| m.number("alignment.needed") > m.number("alignment.critical"),
        "a head becomes critical first; raise alignment.critical"),
    (&["queue.algorithm"], |m| m.number("queue.depth") == 1.0,
        "there is nothing to reorder while queue.depth is 1"),
];

impl ModelFile {
    fn is_set_to_zero(&self, key: &str) -> bool {
        self.was_set(key) && self.number(key) == 0.0
    }

    /// A line for each parameter that has been set and has no effect.
    pub fn warnings(&self) -> impl Iterator<Item = String> {
        RULES.iter().flat_map(move |(keys, applies, reason)| {
            let idle = keys.iter().filter(move |key| self.was_set(key) && applies(self));
            idle.map(move |key| format!("{key} has no effect: {reason}"))
        })
    }
}
