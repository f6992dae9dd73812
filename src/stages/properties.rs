use super::{Flow, OnParts, Stage, quoted};
use crate::budget::Purpose;
use crate::description::{Description, VertexWeights};
use crate::edges::{Batch, Weight, WeightType, batch_ranges};
use crate::error::{Error, Result, fail, refuse};
use crate::expression::{Expression, Rows, Scope};
use crate::generate::Expectation;
use crate::graph::Graph;
use crate::graph::rehearsal::Rehearsal;
use crate::io::outputs::Outputs;
use crate::properties::{Fields, Owner, Table, position_of};
use arrow_array::cast::AsArray;
use arrow_array::types::{Float64Type, Int64Type};
use arrow_array::{ArrayRef, new_empty_array};
use arrow_schema::DataType;

/// Compute, drop and rename properties, or make one the weight
///
/// An EXPR is a property's name, or SQL as `filter` takes it, with + - * / // %, round, abs, ln
/// and coalesce. The flags apply in the order of this list. --only, --drop and --rename take
/// properties of the edges and of the vertices.
///
/// Memory: constant, and 8 bytes per vertex for --vertex-weight.
#[derive(Clone, Debug, Default, clap::Args)]
#[command(
    after_help = "Example:\n  rmat-pipe 'gen -s 12 | properties --set \"span=abs(src - dst)\" --weight \"span + 1\" -o g.csv'"
)]
pub struct ChangeProperties {
    /// Add an edge property, or replace it; may be given several times
    #[arg(long, value_name = "NAME=EXPR", value_parser = parse_pair)]
    set: Vec<(String, String)>,
    /// Make this the weight of each edge
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    weight: Option<String>,
    /// Make this whole number the weight of each vertex; it sees id and the vertex properties
    #[arg(long, value_name = "EXPR", allow_hyphen_values = true)]
    vertex_weight: Option<String>,
    /// Keep only these properties
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    only: Option<Vec<String>>,
    /// Drop these properties; `weight` drops the weights of the edges
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    drop: Vec<String>,
    /// Give properties other names
    #[arg(long, value_name = "OLD=NEW,...", value_delimiter = ',', value_parser = parse_pair)]
    rename: Vec<(String, String)>,
}

fn parse_pair(text: &str) -> Result<(String, String), &'static str> {
    let pair = text
        .split_once('=')
        .map(|(name, value)| (name.trim().to_string(), value.trim().to_string()));
    pair.filter(|(name, value)| !name.is_empty() && !value.is_empty())
        .ok_or("expected a name, `=` and a value")
}

fn require_free(flag: &str, name: &str, owner: Owner) -> Result<()> {
    if owner.reserved_names().contains(&name) {
        let remedy = if name == "weight" {
            "pass --weight EXPR for that one"
        } else {
            "choose another name"
        };
        refuse!(
            "{flag}: `{name}` is the name of a column that {} have in any case; {remedy}",
            owner.plural()
        );
    }
    Ok(())
}

/// What becomes of each batch.
struct EdgeChanges {
    /// Each with the place of its column, and the fields once it is there.
    set: Vec<(Expression, usize, Fields)>,
    weight: Option<Expression>,
    /// The columns that stay.
    kept: Vec<usize>,
    fields: Fields,
    weight_type: Option<WeightType>,
}

/// The weight that an expression gave to one row, unless it is null or NaN.
fn weight_at(values: &ArrayRef, row: usize) -> Option<Weight> {
    let weight = match values.as_primitive_opt::<Int64Type>() {
        Some(whole) => Weight::Int(whole.value(row)),
        None => Weight::Float(values.as_primitive::<Float64Type>().value(row)),
    };
    (values.is_valid(row) && !weight.as_f64().is_nan()).then_some(weight)
}

impl EdgeChanges {
    /// `name_edge` is for messages.
    fn apply(&self, batch: &mut Batch, name_edge: impl Fn((u64, u64)) -> String) -> Result<()> {
        if batch.is_empty() {
            batch.properties = Table::nulls(&self.fields, 0);
            batch.reshape(0, batch.is_wide(), self.weight_type);
            return Ok(());
        }
        for (expression, place, fields) in &self.set {
            let mut columns = batch.properties.columns().to_vec();
            columns.splice(
                *place..columns.len().min(place + 1),
                [expression.evaluate(&Rows::Edges(batch))?],
            );
            batch.properties = Table::new(fields.clone(), columns);
        }
        let weights =
            self.weight.as_ref().map(|weight| weight.evaluate(&Rows::Edges(batch))).transpose()?;
        batch.reshape(batch.len(), batch.is_wide(), self.weight_type);
        for (values, row) in weights
            .iter()
            .flat_map(|values| (0..values.len()).map(move |row| (values, row)))
            .take(batch.weights.len())
        {
            batch.weights[row] = match weight_at(values, row) {
                Some(Weight::Int(weight)) => weight as u64,
                Some(Weight::Float(weight)) => weight.to_bits(),
                None => fail!(
                    "--weight is null or NaN for the edge {}; give nulls a value, as in coalesce(NAME, 0), or `filter` such edges out first",
                    name_edge(batch.pair(row))
                ),
            };
        }
        let kept = self.kept.iter().map(|&column| batch.properties.columns()[column].clone());
        batch.properties = Table::new(self.fields.clone(), kept.collect());
        Ok(())
    }
}

impl ChangeProperties {
    fn words(&self) -> String {
        let pairs = |pairs: &[(String, String)]| {
            pairs.iter().map(|(a, b)| format!("{a}={b}")).collect::<Vec<_>>()
        };
        let flags = [
            ("set", pairs(&self.set)),
            ("weight", Vec::from_iter(self.weight.clone())),
            ("vertex-weight", Vec::from_iter(self.vertex_weight.clone())),
            ("only", Vec::from_iter(self.only.as_ref().map(|names| names.join(",")))),
            ("drop", self.drop.clone()),
            ("rename", pairs(&self.rename)),
        ];
        let words = flags.iter().flat_map(|(flag, values)| {
            values.iter().map(move |value| format!(" --{flag} {}", quoted(value)))
        });
        "properties".to_string() + &words.collect::<String>()
    }

    /// Refuses a name that neither the edges nor the vertices have.
    fn check_names(&self, graph: &Description) -> Result<()> {
        let on_vertices = graph.vertex_set().properties().fields().iter();
        let all: Fields = graph.edge_properties().iter().chain(on_vertices).cloned().collect();
        let only =
            self.only.iter().flatten().filter(|name| !name.is_empty()).map(|name| ("--only", name));
        let dropped = self.drop.iter().map(|name| ("--drop", name));
        let is_weight = |name: &str| name == "weight" && graph.weight_type().is_some();
        let listed = only.chain(dropped).filter(|(_, name)| !is_weight(name));
        listed.chain(self.rename.iter().map(|pair| ("--rename", &pair.0))).try_for_each(
            |(flag, name)| {
                position_of(&all, name, "edges and vertices")
                    .map(drop)
                    .map_err(|error| error.at(flag))
            },
        )
    }

    /// The positions of the columns that stay, and their fields under the new names.
    fn choose(&self, fields: &Fields, owner: Owner) -> Result<(Vec<usize>, Fields)> {
        let stays = |name: &String| {
            self.only.as_ref().is_none_or(|only| only.contains(name)) && !self.drop.contains(name)
        };
        let (mut kept, mut renamed) = (Vec::new(), Vec::new());
        for (position, field) in fields.iter().enumerate().filter(|(_, field)| stays(field.name()))
        {
            let name = self.rename.iter().find(|pair| pair.0 == *field.name()).map(|pair| &pair.1);
            name.map(|name| require_free("--rename", name, owner)).transpose()?;
            kept.push(position);
            renamed.push((**field).clone().with_name(name.unwrap_or(field.name())));
        }
        let clash = |_| {
            Error::usage(
                "--rename gives two properties one name; choose another, or --drop one of them",
            )
        };
        Ok((kept, Table::fields_for(&renamed).map_err(clash)?))
    }

    /// The next description but for the values of vertex weights, and what makes it true.
    fn plan(&self, before: &Description) -> Result<(Description, EdgeChanges, Option<Expression>)> {
        let (mut graph, mut set) = (before.clone(), Vec::new());
        for (name, text) in &self.set {
            require_free("--set", name, Owner::Edges)?;
            let expression = Expression::new("--set", text, &Scope::of_edges(&graph))?;
            let (old, column) = (graph.edge_properties(), new_empty_array(&expression.data_type()));
            let place = old.find(name).map_or(old.len(), |(place, _)| place);
            let fields = Table::nulls(old, 0).with_column(name, column)?.fields().clone();
            graph = graph.with_edge_properties(fields.clone());
            set.push((expression, place, fields));
        }
        let number = |flag, text: &Option<String>, scope: Scope| {
            text.as_ref().map(|text| Expression::new(flag, text, &scope)?.into_number()).transpose()
        };
        let weight = number("--weight", &self.weight, Scope::of_edges(&graph))?;
        let vertex_weight =
            number("--vertex-weight", &self.vertex_weight, Scope::of_vertices(graph.vertex_set()))?;
        if vertex_weight.is_some() {
            before.require_square("--vertex-weight")?;
        }
        self.check_names(&graph)?;
        let weight_type = match &weight {
            Some(weight) if weight.data_type() == DataType::Int64 => Some(WeightType::Int),
            Some(_) => Some(WeightType::Float),
            None => before.weight_type().filter(|_| !self.drop.iter().any(|name| name == "weight")),
        };
        let (kept, fields) = self.choose(graph.edge_properties(), Owner::Edges)?;
        let (old, origin) = (before.vertex_set(), before.origin().then(&self.words()));
        let (stay, renamed) = self.choose(old.properties().fields(), Owner::Vertices)?;
        let vertices = match old.has_planned_properties() {
            true => old.clone().with_planned_properties(&renamed),
            false => {
                let columns = stay.iter().map(|&column| old.properties().columns()[column].clone());
                old.clone().with_properties(Table::new(renamed, columns.collect()))?
            }
        };
        let after = before
            .with_vertices(vertices)
            .with_weights(weight_type)
            .with_edge_properties(fields.clone());
        let after = after.keeping(before.guarantees()).with_origin(origin);
        Ok((after, EdgeChanges { set, weight, kept, fields, weight_type }, vertex_weight))
    }

    fn apply(&self, graph: Graph) -> Result<Graph> {
        let (before, budget) = (graph.description().clone(), graph.context.budget());
        let (mut after, changes, vertex_weight) = self.plan(&before)?;
        if let Some(expression) = vertex_weight {
            let _fits = budget.require(
                Purpose::PerVertex,
                before.vertices().saturating_mul(8),
                "the vertex weights",
            )?;
            let vertices =
                after.vertex_set().clone().with_weights(vertex_weights(&expression, &before)?)?;
            after = after
                .with_vertices(vertices)
                .keeping(after.guarantees())
                .with_origin(after.origin().clone());
        }
        let vertices = after.vertex_set().clone();
        let name_edge = move |(src, dst)| {
            format!(
                "({}, {})",
                vertices.shown(src),
                vertices.shown(vertices.shape().first_target() + dst)
            )
        };
        Ok(graph.map(after, move |batch| changes.apply(batch, &name_edge)))
    }
}

fn vertex_weights(expression: &Expression, graph: &Description) -> Result<VertexWeights> {
    let mut values = Vec::with_capacity(graph.vertices() as usize);
    for ids in batch_ranges(graph.vertices()) {
        let weights = expression.evaluate(&Rows::Vertices(ids?))?;
        for row in 0..weights.len() {
            let Some(whole) = weight_at(&weights, row).and_then(Weight::as_whole) else {
                fail!(
                    "--vertex-weight is no whole number for the vertex {}; use round(...), and coalesce(..., 1) for nulls",
                    graph.vertex_set().shown(values.len() as u64)
                );
            };
            values.push(whole);
        }
    }
    Ok(VertexWeights { per_vertex: 1, values })
}

impl Stage for ChangeProperties {
    fn run(&self, graph: Graph, _: &mut Outputs) -> Result<Graph> {
        self.apply(graph)
    }

    fn rehearse(
        &self,
        before: &Description,
        _: &mut Expectation,
        run: &mut Rehearsal,
    ) -> Result<Description> {
        run.stream();
        let (after, _, vertex_weight) = self.plan(before)?;
        let weights = vertex_weight.map(|_| run.reserve(8.0 * before.vertices() as f64));
        run.resume(weights);
        Ok(after)
    }

    fn flow(&self) -> Flow {
        Flow::Streams
    }

    fn on_parts(&self) -> OnParts {
        OnParts::Same
    }

    fn keeps_ids(&self) -> bool {
        true
    }
}

fn strings(names: impl IntoIterator<Item: Into<String>>) -> Vec<String> {
    names.into_iter().map(Into::into).collect()
}

impl Graph {
    /// Adds an edge property, or replaces it, with the values of a SQL expression.
    ///
    /// ```
    /// # use rmat_pipe::{Context, Graph};
    /// use rmat_pipe::arrow_array::{cast::AsArray, types::Int64Type};
    ///
    /// let graph = Graph::from_edges(9, [(1, 8)], &Context::new()).set_property("span", "dst - src")?;
    /// graph.for_each_batch(|batch| {
    ///     assert_eq!(batch.properties().unwrap()["span"].as_primitive::<Int64Type>().value(0), 7);
    ///     Ok(())
    /// })?;
    /// # Ok::<(), rmat_pipe::Error>(())
    /// ```
    pub fn set_property(self, name: &str, expression: &str) -> Result<Graph> {
        ChangeProperties { set: vec![(name.into(), expression.into())], ..Default::default() }
            .apply(self)
    }

    /// Makes a property, or a SQL expression, the weight of each edge.
    pub fn weights_from(self, expression: &str) -> Result<Graph> {
        ChangeProperties { weight: Some(expression.into()), ..Default::default() }.apply(self)
    }

    /// Makes a vertex property, or a SQL expression of them, the weight of each vertex.
    pub fn vertex_weights_from(self, expression: &str) -> Result<Graph> {
        ChangeProperties { vertex_weight: Some(expression.into()), ..Default::default() }
            .apply(self)
    }

    /// Keeps only these properties of the edges and vertices.
    pub fn only_properties(self, names: impl IntoIterator<Item: Into<String>>) -> Result<Graph> {
        ChangeProperties { only: Some(strings(names)), ..Default::default() }.apply(self)
    }

    /// Drops these properties of the edges and vertices; with `weight`, the edges' weights.
    pub fn drop_properties(self, names: impl IntoIterator<Item: Into<String>>) -> Result<Graph> {
        ChangeProperties { drop: strings(names), ..Default::default() }.apply(self)
    }

    /// Renames a property of the edges or vertices.
    pub fn rename_property(self, old: &str, new: &str) -> Result<Graph> {
        ChangeProperties { rename: vec![(old.into(), new.into())], ..Default::default() }
            .apply(self)
    }
}
