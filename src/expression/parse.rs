//! From tokens to a tree, with SQL's precedence.

use super::tokens::{Token, tokens};
use super::{Found, fault};

/// Operations within each other. It bounds the recursion of all that walks the tree.
const DEEPEST: usize = 100;
const KEYWORDS: [&str; 6] = ["and", "or", "not", "in", "is", "between"];

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    DivideWhole,
    Remainder,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Equal,
    Unequal,
    Less,
    AtMost,
    Greater,
    AtLeast,
}

pub enum Form {
    Null,
    Bool(bool),
    Int(i64),
    Float(f64),
    Text(String),
    /// `DATE '2021-03-04'`, or the same with `TIMESTAMP`.
    Time(String),
    /// `amount`, or `src.country`.
    Column(Vec<String>),
    Call(String),
    Negate,
    Arithmetic(Arithmetic),
    Compare(Comparison),
    Between,
    In,
    IsNull,
    Not,
    And,
    Or,
}

pub struct Syntax {
    pub at: usize,
    pub form: Form,
    pub operands: Vec<Syntax>,
    depth: usize,
}

fn too_deep<T>(at: usize) -> Found<T> {
    fault(
        at,
        format!(
            "it is nested deeper than the limit of {DEEPEST} levels; compute a part first, with `properties --set`"
        ),
    )
}

fn node(at: usize, form: Form, operands: Vec<Syntax>) -> Found<Syntax> {
    let depth = 1 + operands.iter().map(|operand| operand.depth).max().unwrap_or(0);
    if depth > DEEPEST { too_deep(at) } else { Ok(Syntax { at, form, operands, depth }) }
}

struct Parser {
    /// The next one last.
    tokens: Vec<(usize, Token)>,
    nesting: usize,
}

impl Parser {
    fn peek(&self) -> &Token {
        self.tokens.last().map_or(&Token::End, |next| &next.1)
    }

    fn at(&self) -> usize {
        self.tokens.last().map_or(0, |next| next.0)
    }

    /// Takes the next token if it is this keyword or sign.
    fn take(&mut self, wanted: &str) -> bool {
        let is_wanted = |(_, token): &mut (usize, Token)| match token {
            Token::Word(word) => word.eq_ignore_ascii_case(wanted),
            Token::Sign(sign) => *sign == wanted,
            _ => false,
        };
        self.tokens.pop_if(is_wanted).is_some()
    }

    fn take_one_of<T: Copy>(&mut self, choices: &[(&str, T)]) -> Option<(usize, T)> {
        let at = self.at();
        choices.iter().find(|choice| self.take(choice.0)).map(|choice| (at, choice.1))
    }

    fn expect(&mut self, wanted: &str) -> Found<()> {
        if self.take(wanted) { Ok(()) } else { fault(self.at(), format!("expected `{wanted}`")) }
    }

    fn nested(&mut self, parse: fn(&mut Self) -> Found<Syntax>) -> Found<Syntax> {
        self.nesting += 1;
        let inner = if self.nesting > DEEPEST { too_deep(self.at()) } else { parse(self) };
        self.nesting -= 1;
        inner
    }

    fn joined(
        &mut self,
        word: &str,
        form: Form,
        parse: fn(&mut Self) -> Found<Syntax>,
    ) -> Found<Syntax> {
        let (at, mut operands) = (self.at(), vec![parse(self)?]);
        while self.take(word) {
            operands.push(parse(self)?);
        }
        if operands.len() == 1 { Ok(operands.remove(0)) } else { node(at, form, operands) }
    }

    fn any(&mut self) -> Found<Syntax> {
        self.joined("OR", Form::Or, |parser| parser.joined("AND", Form::And, Self::negation))
    }

    fn negation(&mut self) -> Found<Syntax> {
        let at = self.at();
        if self.take("NOT") {
            return node(at, Form::Not, vec![self.nested(Self::negation)?]);
        }
        let mut value = self.comparison()?;
        while let Some((at, ())) = self.take_one_of(&[("IS", ())]) {
            let is_negated = self.take("NOT");
            self.expect("NULL")?;
            value = negated(is_negated, node(at, Form::IsNull, vec![value])?)?;
        }
        Ok(value)
    }

    fn comparison(&mut self) -> Found<Syntax> {
        use Comparison::*;
        const SIGNS: [(&str, Comparison); 8] = [
            ("=", Equal),
            ("==", Equal),
            ("<>", Unequal),
            ("!=", Unequal),
            ("<", Less),
            ("<=", AtMost),
            (">", Greater),
            (">=", AtLeast),
        ];
        let left = self.membership()?;
        let Some((at, how)) = self.take_one_of(&SIGNS) else { return Ok(left) };
        let right = self.membership()?;
        if let Some((at, _)) = self.take_one_of(&SIGNS) {
            return fault(at, "comparisons do not chain; join them with AND, or use BETWEEN");
        }
        node(at, Form::Compare(how), vec![left, right])
    }

    fn membership(&mut self) -> Found<Syntax> {
        let mut operands = vec![self.sum()?];
        let (at, is_negated) = (self.at(), self.take("NOT"));
        let form = if self.take("IN") {
            self.expect("(")?;
            operands.extend(self.list()?);
            Form::In
        } else if self.take("BETWEEN") {
            operands.push(self.sum()?);
            self.expect("AND")?;
            operands.push(self.sum()?);
            Form::Between
        } else if is_negated {
            return fault(self.at(), "expected `IN` or `BETWEEN`");
        } else {
            return Ok(operands.remove(0));
        };
        negated(is_negated, node(at, form, operands)?)
    }

    /// What follows an opening bracket.
    fn list(&mut self) -> Found<Vec<Syntax>> {
        let mut items = vec![self.nested(Self::any)?];
        while self.take(",") {
            items.push(self.nested(Self::any)?);
        }
        self.expect(")").map(|()| items)
    }

    fn chain(
        &mut self,
        signs: &[(&str, Arithmetic)],
        parse: fn(&mut Self) -> Found<Syntax>,
    ) -> Found<Syntax> {
        let mut left = parse(self)?;
        while let Some((at, how)) = self.take_one_of(signs) {
            left = node(at, Form::Arithmetic(how), vec![left, parse(self)?])?;
        }
        Ok(left)
    }

    fn sum(&mut self) -> Found<Syntax> {
        use Arithmetic::*;
        self.chain(&[("+", Add), ("-", Subtract)], |parser| {
            parser.chain(
                &[("*", Multiply), ("/", Divide), ("//", DivideWhole), ("%", Remainder)],
                Self::signed,
            )
        })
    }

    fn signed(&mut self) -> Found<Syntax> {
        match (self.take_one_of(&[("-", true), ("+", false)]), self.peek()) {
            // Read as one number, since the least integer has no positive counterpart.
            (Some((at, true)), Token::Number(digits)) => {
                let form = number(&format!("-{digits}"), at)?;
                self.tokens.pop();
                node(at, form, Vec::new())
            }
            (Some((at, true)), _) => node(at, Form::Negate, vec![self.nested(Self::signed)?]),
            (Some(_), _) => self.nested(Self::signed),
            (None, _) => self.value(),
        }
    }

    fn value(&mut self) -> Found<Syntax> {
        let (at, token) = self.tokens.pop().unwrap_or((0, Token::End));
        let form = match token {
            Token::Number(digits) => number(&digits, at)?,
            Token::Text(text) => Form::Text(text),
            Token::Sign("(") => {
                let inner = self.nested(Self::any)?;
                return self.expect(")").map(|()| inner);
            }
            Token::Quoted(name) => self.column(name)?,
            Token::Word(word) => match (word.to_ascii_lowercase().as_str(), self.peek().clone()) {
                ("null", _) => Form::Null,
                (truth @ ("true" | "false"), _) => Form::Bool(truth == "true"),
                ("date" | "timestamp" | "timestamptz", Token::Text(text)) => {
                    self.tokens.pop();
                    Form::Time(text)
                }
                (keyword, _) if KEYWORDS.contains(&keyword) => {
                    return fault(at, "expected a value");
                }
                (function, _) if self.take("(") => {
                    return node(at, Form::Call(function.into()), self.list()?);
                }
                _ => self.column(word)?,
            },
            Token::Sign(_) | Token::End => return fault(at, "expected a value"),
        };
        node(at, form, Vec::new())
    }

    fn column(&mut self, first: String) -> Found<Form> {
        let mut steps = vec![first];
        while self.take(".") {
            match self.tokens.pop().unwrap_or((0, Token::End)) {
                (_, Token::Word(step) | Token::Quoted(step)) => steps.push(step),
                (at, _) => return fault(at, "expected the name of a property"),
            }
        }
        Ok(Form::Column(steps))
    }
}

fn negated(is_negated: bool, syntax: Syntax) -> Found<Syntax> {
    if is_negated { node(syntax.at, Form::Not, vec![syntax]) } else { Ok(syntax) }
}

fn number(text: &str, at: usize) -> Found<Form> {
    let is_whole = !text.contains(|c: char| c != '-' && !c.is_ascii_digit());
    match (text.parse(), text.parse::<f64>()) {
        (Ok(whole), _) => Ok(Form::Int(whole)),
        _ if is_whole => {
            fault(at, format!("{text} does not fit 64 bits; for a float, write {text}.0"))
        }
        (_, Ok(value)) if value.is_finite() => Ok(Form::Float(value)),
        _ => fault(
            at,
            format!("`{text}` is no number; put a name that starts with a digit in double quotes"),
        ),
    }
}

pub fn parse(text: &str) -> Found<Syntax> {
    let mut parser = Parser { tokens: tokens(text)?, nesting: 0 };
    parser.tokens.reverse();
    let syntax = parser.any()?;
    match parser.peek() {
        Token::End => Ok(syntax),
        _ => fault(
            parser.at(),
            "expected an operator or the end; the words that join values are AND, OR, NOT, IN, BETWEEN and IS NULL",
        ),
    }
}
