//! What the compiler asks of whoever runs it.

use crate::report::Site;
use crate::tokens::Token;

/// The surroundings of a system: its files and its functions. An error is a message for the user.
pub trait Host {
    /// The text of the file that the `include` at `site` names, and the position from which its bytes are counted.
    ///
    /// # Errors
    ///
    /// If it cannot be read. A host must also refuse a file that includes itself, directly or not.
    fn read(&mut self, path: &str, site: Site) -> Result<(String, usize), String>;

    /// Checks what follows the `=` of an `extern`.
    ///
    /// # Errors
    ///
    /// If that names no function that could be called.
    fn check_extern(&self, path: &[Token]) -> Result<(), String>;
}
