//! The planner against a model of the kernel that shares none of its predictions.

mod full;
mod kernel;
mod properties;
mod scenes;
mod spreading;
mod standing;
