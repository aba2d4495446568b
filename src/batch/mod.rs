//! Many recordings into one table.
