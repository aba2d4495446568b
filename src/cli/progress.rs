//! Progress on standard error. It is drawn only where that is a terminal.

use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const TICK: Duration = Duration::from_millis(120);

/// Names the step under way; it vanishes when dropped.
pub(super) fn spinner(step: &'static str) -> ProgressBar {
    styled(ProgressBar::new_spinner().with_message(step), "{spinner} {msg} ({elapsed})")
}

/// Counts finished pieces of work; it vanishes when dropped.
pub(super) fn bar() -> ProgressBar {
    styled(ProgressBar::new(0), "{msg} {wide_bar} {pos}/{len}, {eta} left")
}

fn styled(bar: ProgressBar, template: &str) -> ProgressBar {
    let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = bar.with_style(style).with_finish(ProgressFinish::AndClear);
    if !bar.is_hidden() {
        bar.enable_steady_tick(TICK);
    }
    bar
}
