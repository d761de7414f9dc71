//! Ad hoc group calls and alerts (TS 24.379 clause 17), as scripted phones see them.

mod alert_calls;
mod alerts;
mod criteria;
mod emergencies;
mod failures;
mod location;
mod modifying;
mod new_criteria;
mod races;
mod refusals;
mod rejoining;
mod releasing;
mod scene;
mod setting_up;
