//! The description of several files' edges together. It is built a file at a time, so its memory
//! does not grow with their number.

use super::parts::recipe_of_whole;
use crate::collect::Names;
use crate::context::Context;
use crate::convert::read::with_true_recipe;
use crate::description::{Count, Description, Guarantees, Origin, Shape, Split, Vertices};
use crate::edges::WeightType;
use crate::error::{Error, Result, fail};
use crate::properties::Fields;
use crate::recipe::{Recipe, Union};

/// The names of all files, numbered together and each side by itself.
struct SharedNames([Names; 2]);

impl SharedNames {
    /// The id of each of a graph's vertices, with rows before columns. Where the left side of a
    /// bipartite graph ends is not known yet, so its ids are even and the right side's odd.
    fn ids_of(&mut self, graph: &Description) -> Result<Vec<u64>> {
        let (shape, names) = (graph.shape(), graph.names().unwrap_or(&[]));
        let id = |(vertex, name): (u64, &String)| {
            let side = shape.first_side().is_some_and(|first| vertex >= first);
            let id = self.0[usize::from(side)].id(name)?;
            Ok(shape.left().map_or(id, |_| 2 * id + u64::from(side)))
        };
        (0..).zip(names).map(id).collect()
    }
}

/// Undoes the numbering of [`SharedNames::ids_of`] for a bipartite graph.
pub fn final_id(interleaved: u64, left: u64) -> u64 {
    interleaved / 2 + interleaved % 2 * left
}

/// What the files so far have in common.
struct Totals {
    first: Description,
    files: usize,
    count: Count,
    rows: u64,
    columns: u64,
    has_floats: bool,
    loop_free: bool,
    same_vertices: bool,
    same_recipe: bool,
    all_have_recipes: bool,
}

pub struct Whole {
    context: Context,
    totals: Option<Totals>,
    /// The first file that has edges. One without says nothing about the others.
    model: Option<(String, Description)>,
    /// The first file that has names. While all have the same, their ids stay.
    first_named: Option<Description>,
    shared: Option<SharedNames>,
    /// Whether files have differed in having names, which `--names` would mend.
    pub lacks_names: bool,
}

impl Whole {
    pub fn new(context: &Context) -> Self {
        Self {
            context: context.clone(),
            totals: None,
            model: None,
            first_named: None,
            shared: None,
            lacks_names: false,
        }
    }

    fn require_alike(&mut self, name: &str, next: &Description) -> Result<()> {
        let (first_name, first) = self.model.get_or_insert_with(|| (name.into(), next.clone()));
        let is_named = first.names().is_some();
        // Named sides are as large as their names make them.
        let sides = |graph: &Description| match graph.shape() {
            shape @ Shape::Bipartite { left, .. } if !is_named => shape.with_sides(left, 0),
            shape => shape.with_sides(0, 0),
        };
        let differ_in = |has: fn(&Description) -> bool| {
            (has(first) || has(next)) && next.vertex_set() != first.vertex_set()
        };
        self.lacks_names = next.names().is_some() != is_named;
        let differences = [
            ("direction", next.is_directed() != first.is_directed()),
            ("having weights", next.weight_type().is_some() != first.weight_type().is_some()),
            ("having names", self.lacks_names),
            ("shape", sides(next) != sides(first)),
            ("communities", next.vertex_set().communities() != first.vertex_set().communities()),
            ("vertex weights", differ_in(|graph| graph.vertex_weights().is_some())),
            ("vertex properties", differ_in(|graph| !graph.vertex_set().properties().is_empty())),
        ];
        match differences.iter().find(|difference| difference.1) {
            Some((what, _)) => fail!(
                "{name} and {first_name} differ in {what}, so they are not one graph; read them apart"
            ),
            None => Ok(()),
        }
    }

    /// Whether a file's ids stay as they are.
    pub fn keeps_ids_of(&self, graph: &Description) -> bool {
        let has_same_names = |first: &Description| first.vertex_set() == graph.vertex_set();
        graph.names().is_none()
            || graph.shape().left().is_none()
                && self.first_named.as_ref().is_none_or(has_same_names)
    }

    fn shared_names(&mut self) -> Result<&mut SharedNames> {
        if let Some(shared) = self.shared.take() {
            return Ok(self.shared.insert(shared));
        }
        let left = Names::new(&self.context);
        let (right, first) = (left.sibling(), self.first_named.clone().unwrap_or_default());
        let shared = self.shared.insert(SharedNames([left, right]));
        let ids = shared.ids_of(&first)?;
        if first.shape().left().is_none()
            && (0..).zip(ids).any(|(vertex, id)| first.shape().id_of(vertex) != id)
        {
            fail!(
                "two vertices of one file have the same name, so the files cannot be joined by name; read them apart"
            );
        }
        Ok(shared)
    }

    /// Takes the next file. Returns the new id of each of its vertices, unless they stay.
    pub fn add(&mut self, name: &str, graph: &Description) -> Result<Option<Vec<u64>>> {
        if graph.part().is_some_and(|part| part.split() == Split::Incident && part.count() > 1) {
            fail!(
                "`incident` parts overlap, so together they are not the graph; read one, or make `pairs` parts"
            );
        } else if graph.edges() != Some(0) {
            self.require_alike(name, graph)?;
        }
        let totals = self.totals.get_or_insert_with(|| Totals {
            first: graph.clone(),
            files: 0,
            count: Count::Exact(0),
            rows: 0,
            columns: 0,
            has_floats: false,
            loop_free: true,
            same_vertices: true,
            same_recipe: true,
            all_have_recipes: true,
        });
        totals.files += 1;
        totals.count = totals.count.plus(graph.count());
        (totals.rows, totals.columns) =
            (totals.rows.max(graph.rows()), totals.columns.max(graph.columns()));
        totals.has_floats |= graph.weight_type() == Some(WeightType::Float);
        totals.loop_free &= graph.guarantees().loop_free;
        totals.same_vertices &= graph.vertex_set() == totals.first.vertex_set();
        totals.same_recipe &=
            recipe_of_whole(graph.origin()) == recipe_of_whole(totals.first.origin());
        totals.all_have_recipes &= graph.recipe().is_some();
        let keeps_ids = self.keeps_ids_of(graph);
        if graph.names().is_some() {
            self.first_named.get_or_insert_with(|| graph.clone());
        }
        if keeps_ids { Ok(None) } else { self.shared_names()?.ids_of(graph).map(Some) }
    }

    /// What the parts are together, and the origin that says so.
    fn origin(&self, totals: &Totals) -> (Union, Origin) {
        let (first, recipe) = (totals.first.origin(), recipe_of_whole(totals.first.origin()));
        let of_parts = || {
            Some(
                Recipe::parse(first.recipe_of_edges()?)
                    .ok()?
                    .union_of_parts(first.part()?, &self.context),
            )
        };
        let union = match totals.files {
            _ if !totals.same_recipe => Union::Other,
            1 => Union::SameSequence,
            _ => of_parts().unwrap_or(Union::Other),
        };
        let origin = Origin::new(recipe, None);
        match union {
            Union::SameSequence if totals.all_have_recipes => (union, origin),
            Union::SameSequence | Union::SameEdges => (Union::SameEdges, origin.rearranged()),
            Union::Other => (union, Origin::default()),
        }
    }

    /// The description of all edges, with these properties, if parts are put in order.
    pub fn finish(mut self, properties: Fields) -> Result<Description> {
        let totals =
            self.totals.take().ok_or_else(|| Error::new("there is no input; name a file"))?;
        let first = self.model.take().map_or_else(|| totals.first.clone(), |model| model.1);
        let is_named = first.names().is_some();
        let vertices = match (first.shape(), self.shared.take()) {
            _ if totals.same_vertices => first.vertex_set().clone(),
            (_, None) if is_named => first.vertex_set().clone(),
            (kind, Some(SharedNames(sides))) if is_named => {
                let [left, right] = sides.map(Names::into_list);
                let shape = kind.with_sides(left.len() as u64, right.len() as u64);
                if shape == kind
                    && first.names().is_some_and(|own| own.iter().eq(left.iter().chain(&right)))
                {
                    first.vertex_set().clone()
                } else {
                    Vertices::named_sides(left, right).reshaped(shape)?
                }
            }
            (Shape::Rectangle { .. }, _) => first
                .vertex_set()
                .reshaped(Shape::Rectangle { rows: totals.rows, columns: totals.columns })?,
            (kind, _) => {
                let left = kind.left().unwrap_or(0);
                first
                    .vertex_set()
                    .reshaped(kind.with_sides(left, totals.rows.max(totals.columns) - left))?
            }
        };
        let weights =
            first.weight_type().map(|own| if totals.has_floats { WeightType::Float } else { own });
        let (union, origin) = self.origin(&totals);
        // Joined parts have always been written as edges rather than as CSR.
        let order = match union {
            Union::SameSequence => first.guarantees().with_csr(false).order,
            _ => Default::default(),
        };
        let whole = first
            .with_vertices(vertices)
            .with_weights(weights)
            .with_edge_properties(properties)
            .with_count(totals.count)
            .keeping(Guarantees { order, loop_free: totals.loop_free, row_range: None })
            .with_origin(origin);
        Ok(with_true_recipe(whole, &self.context))
    }
}
