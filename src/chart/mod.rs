//! The one way to draw a chart: axes, a grid, lines and marks, as SVG text.
//!
//! Places are percentages of the plot, so a chart fills any size while its text and marks keep
//! theirs. The page or file around it gives the style. Nothing here touches a file or a clock.

mod axis;
mod svg;

pub(crate) use axis::Axis;
pub(crate) use svg::{Mark, dot, escape, grid, line, upright};
