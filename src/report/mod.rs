//! What a user reads: pictures, pages and tables.

pub(crate) mod plot;
pub(crate) mod text;
