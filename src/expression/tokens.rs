//! The words, numbers, texts and signs of an expression.

use super::{Found, fault};

#[derive(Clone, Debug, PartialEq)]
pub enum Token {
    /// A keyword, a function or a column.
    Word(String),
    /// A column, in double quotes.
    Quoted(String),
    Text(String),
    Number(String),
    Sign(&'static str),
    End,
}

/// The longer ones first.
const SIGNS: [&str; 18] = [
    "<=", ">=", "<>", "!=", "==", "//", "<", ">", "=", "+", "-", "*", "/", "%", "(", ")", ",", ".",
];

/// The content of the quotes that `text` starts with, in which a doubled quote stands for one, and
/// their length.
fn unquote(text: &str, quote: char) -> Option<(String, usize)> {
    let (mut content, mut end) = (String::new(), 1);
    loop {
        let len = text[end..].find(quote)?;
        content += &text[end..end + len];
        end += len + 1;
        if !text[end..].starts_with(quote) {
            return Some((content, end));
        }
        content.push(quote);
        end += 1;
    }
}

fn is_word_part(c: char) -> bool {
    c.is_alphanumeric() || c == '_'
}

/// With any letters that stick to it, so that `1x` is one wrong number.
fn number_len(text: &str) -> usize {
    let mut previous = ' ';
    let mut goes_on = |c: char| {
        let after_exponent = matches!(std::mem::replace(&mut previous, c), 'e' | 'E');
        is_word_part(c) || c == '.' || after_exponent && matches!(c, '+' | '-')
    };
    text.find(|c| !goes_on(c)).unwrap_or(text.len())
}

/// Each token with where it starts. The last is [`Token::End`].
pub fn tokens(text: &str) -> Found<Vec<(usize, Token)>> {
    let (mut tokens, mut rest) = (Vec::new(), text.trim_start());
    while let Some(first) = rest.chars().next() {
        let at = text.len() - rest.len();
        let (token, len) = match first {
            '\'' | '"' => {
                let Some((content, len)) = unquote(rest, first) else {
                    return fault(at, "this quote is not closed");
                };
                (if first == '"' { Token::Quoted(content) } else { Token::Text(content) }, len)
            }
            _ if rest
                .strip_prefix('.')
                .unwrap_or(rest)
                .starts_with(|c: char| c.is_ascii_digit()) =>
            {
                (Token::Number(rest[..number_len(rest)].into()), number_len(rest))
            }
            _ if is_word_part(first) => {
                let len = rest.find(|c| !is_word_part(c)).unwrap_or(rest.len());
                (Token::Word(rest[..len].into()), len)
            }
            _ if rest.starts_with("--") => {
                return fault(
                    at,
                    "`--` starts a comment in SQL; put a blank between the two signs",
                );
            }
            _ => match (SIGNS.iter().find(|sign| rest.starts_with(**sign)), first) {
                (Some(sign), _) => (Token::Sign(sign), sign.len()),
                (None, '&' | '|' | '!' | '~') => {
                    return fault(at, format!("`{first}` is no operator; write AND, OR and NOT"));
                }
                (None, _) => {
                    let cause = format!(
                        "`{}` is no operator; put text in single quotes, and a column's name in double ones",
                        first.escape_debug()
                    );
                    return fault(at, cause);
                }
            },
        };
        tokens.push((at, token));
        rest = rest[len..].trim_start();
    }
    tokens.push((text.len(), Token::End));
    Ok(tokens)
}
