//! Keeping users' text as text in the commands that we print or write.

/// `text` as one word of a POSIX shell command.
pub fn shell_word(text: &str) -> String {
    let safe = !text.is_empty()
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-./:,+".contains(&byte));
    if safe { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}

/// `path` as one word of a POSIX shell command, with `./` before it if it looks like an option.
pub fn path_word(path: &str) -> String {
    shell_word(&if path.starts_with('-') { format!("./{path}") } else { path.to_owned() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_text_stays_one_word() {
        let words = ["a.toml", "it's $(x)", "", "-x"].map(path_word);
        assert_eq!(words, ["a.toml", r"'it'\''s $(x)'", "''", "./-x"]);
    }
}
