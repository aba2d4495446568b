//! What can go wrong, in terms a user can act on.

use std::path::PathBuf;

/// Why a recording could not be read, fitted or written.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A file's content cannot be used.
    #[error("{}: {cause}. {mend}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong, and where in the file.
        cause: String,
        /// What to do about it.
        mend: String,
    },
    /// The operating system refused to read or write a file.
    #[error("cannot {action} {}: {source}", path.display())]
    #[non_exhaustive]
    System {
        /// The file or folder.
        path: PathBuf,
        /// What was tried, as a verb.
        action: &'static str,
        /// The system's answer.
        source: std::io::Error,
    },
    /// Arrays in memory do not make a usable recording.
    #[error("{cause}. {mend}")]
    #[non_exhaustive]
    Data {
        /// What is wrong.
        cause: String,
        /// What to do about it.
        mend: String,
    },
    /// A setting is out of range or contradicts another.
    #[error("{name} is {found}, but must be {needed}")]
    #[non_exhaustive]
    Setting {
        /// The setting's name.
        name: String,
        /// Its value.
        found: String,
        /// The values it may take.
        needed: String,
    },
    /// The recording shows no turning rotor.
    #[error("no turning rotor was found: {searched}")]
    #[non_exhaustive]
    NoRotor {
        /// What was looked for, and how close the best candidate came.
        searched: String,
    },
    /// The caller asked for the work to end.
    #[error("the work was stopped")]
    Stopped,
}

impl Error {
    pub(crate) fn data(cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::Data { cause: cause.into(), mend: remedy.into() }
    }

    pub(crate) fn file(path: impl Into<PathBuf>, cause: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::File { path: path.into(), cause: cause.into(), mend: remedy.into() }
    }

    /// Wraps the system's error, as `map_err` takes it.
    pub(crate) fn system(
        path: impl Into<PathBuf>,
        action: &'static str,
    ) -> impl FnOnce(std::io::Error) -> Self {
        move |source| Self::System { path: path.into(), action, source }
    }

    pub(crate) fn setting(name: &str, found: impl ToString, needed: impl Into<String>) -> Self {
        Self::Setting { name: name.into(), found: found.to_string(), needed: needed.into() }
    }
}
