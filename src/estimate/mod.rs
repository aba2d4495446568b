//! From a spectrogram to the motion of the rotor, without a blade model.
