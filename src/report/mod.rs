//! Plots and pages that show a fit.
