//! What METIS and KaMinPar could not add up.

use crate::support::*;

#[test]
fn a_sum_of_weights_beyond_32_bits_is_a_warning() {
    let folder = Folder::new();
    let path = |weight: u32| format!("3 2 1\n2 {weight}\n1 {weight} 3 {weight}\n2 {weight}\n");
    folder.put("light.graph", path((1 << 29) - 1));
    folder.put("heavy.graph", path(1 << 29));
    folder.put("vertices.graph", "2 1 10\n2000000000 2\n2000000000 1\n");
    for (output, build) in [("g.graph", "IDXTYPEWIDTH"), ("g.parhip", "KAMINPAR_64BIT_WEIGHTS")] {
        let convert = |input: &str| format!("rmat-pipe convert {input}.graph --strict -o {output}");
        folder.ok(&convert("light"));
        folder.fails(&convert("heavy"), 1, &["edge weights", "2147483648", build]);
        folder.fails(&convert("vertices"), 1, &["vertex weights", "4000000000", build]);
    }
}
