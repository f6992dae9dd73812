//! What METIS and KaMinPar could not add up.

use crate::support::*;

const SCALE: &str = "properties --weight 'weight // 3 + 1'";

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
        folder.fails(&convert("heavy"), 1, &["edge weights", "2147483648", build, SCALE]);
        folder.ok(&format!("rmat-pipe {SCALE} heavy.graph --strict -o {output}"));
        folder.fails(&convert("vertices"), 1, &["vertex weights", "4000000000", build]);
    }
}

#[test]
fn the_remedies_for_weights_that_are_not_whole_work() {
    let folder = Folder::new();
    folder.put("g.el", "0 1 12.34\n");
    let remedies = ["properties --weight 'round(weight * 100)'", "properties --drop weight"];
    folder.fails("undirect g.el --to metis", 1, &remedies);
    let written =
        remedies.map(|stage| folder.ok(&format!("undirect g.el | rmat-pipe {stage} --to metis")));
    assert_eq!(written, ["2 1 1\n2 1234 \n1 1234 \n", "2 1\n2 \n1 \n"]);
}
