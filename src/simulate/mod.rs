//! Synthetic recordings from a model.
