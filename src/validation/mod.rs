//! The paper's cases, checked against their closed forms.
