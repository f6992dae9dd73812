//! A GML string has no escapes but HTML's entities.

use quick_xml::escape::resolve_xml_entity;
use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::LazyLock;

/// The names of HTML 4, besides XML's own. Each is for the character after that of the name before
/// it, unless its code is given in hexadecimal.
const NAMES: &str = "\
    a0=nbsp iexcl cent pound curren yen brvbar sect uml copy ordf laquo not shy reg macr deg \
    plusmn sup2 sup3 acute micro para middot cedil sup1 ordm raquo frac14 frac12 frac34 iquest \
    Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute \
    Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash Ugrave Uacute Ucirc Uuml \
    Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml \
    igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml divide oslash ugrave \
    uacute ucirc uuml yacute thorn yuml 152=OElig oelig 160=Scaron scaron 178=Yuml 192=fnof \
    2c6=circ 2dc=tilde 391=Alpha Beta Gamma Delta Epsilon Zeta Eta Theta Iota Kappa Lambda Mu Nu \
    Xi Omicron Pi Rho 3a3=Sigma Tau Upsilon Phi Chi Psi Omega 3b1=alpha beta gamma delta epsilon \
    zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigmaf sigma tau upsilon phi chi psi \
    omega 3d1=thetasym upsih 3d6=piv 2002=ensp emsp 2009=thinsp 200c=zwnj zwj lrm rlm 2013=ndash \
    mdash 2018=lsquo rsquo sbquo 201c=ldquo rdquo bdquo 2020=dagger Dagger bull 2026=hellip \
    2030=permil 2032=prime Prime 2039=lsaquo rsaquo 203e=oline 2044=frasl 20ac=euro 2111=image \
    2118=weierp 211c=real 2122=trade 2135=alefsym 2190=larr uarr rarr darr harr 21b5=crarr \
    21d0=lArr uArr rArr dArr hArr 2200=forall 2202=part exist 2205=empty 2207=nabla isin notin \
    220b=ni 220f=prod 2211=sum minus 2217=lowast 221a=radic 221d=prop infin 2220=ang 2227=and or \
    cap cup int 2234=there4 223c=sim 2245=cong 2248=asymp 2260=ne equiv 2264=le ge 2282=sub sup \
    nsub 2286=sube supe 2295=oplus 2297=otimes 22a5=perp 22c5=sdot 2308=lceil rceil lfloor rfloor \
    2329=lang rang 25ca=loz 2660=spades 2663=clubs 2665=hearts diams";

static CHARACTERS: LazyLock<HashMap<&str, u32>> = LazyLock::new(|| {
    let mut code = 0;
    let entries = NAMES.split(' ').map(|entry| {
        let (own_code, name) = entry.split_once('=').unwrap_or(("", entry));
        code = u32::from_str_radix(own_code, 16).unwrap_or(code + 1);
        (name, code)
    });
    entries.collect()
});

fn entity(name: &str) -> Option<char> {
    let code = match name.strip_prefix('#') {
        Some(code) => {
            let hex = code.strip_prefix(['x', 'X']).map(|hex| u32::from_str_radix(hex, 16));
            hex.unwrap_or_else(|| code.parse()).ok()
        }
        None => resolve_xml_entity(name).map_or_else(
            || CHARACTERS.get(name).copied(),
            |text| text.chars().next().map(u32::from),
        ),
    };
    char::from_u32(code?)
}

/// An `&` that starts no entity stays.
pub fn unescaped(text: Cow<'_, str>) -> Cow<'_, str> {
    let Some((start, rest)) = text.split_once('&') else { return text };
    let pieces = rest.split('&').map(|piece| {
        match piece.split_once(';').and_then(|(name, after)| Some((entity(name)?, after))) {
            Some((character, after)) => format!("{character}{after}"),
            None => format!("&{piece}"),
        }
    });
    [start.to_string()].into_iter().chain(pieces).collect::<String>().into()
}

/// NetworkX reads only ASCII.
pub fn escape(out: &mut Vec<u8>, text: &str) {
    for character in text.chars() {
        match character {
            '&' => out.extend_from_slice(b"&amp;"),
            '"' => out.extend_from_slice(b"&quot;"),
            ' '..='~' => out.push(character as u8),
            _ => out.extend_from_slice(format!("&#{};", u32::from(character)).as_bytes()),
        }
    }
}
