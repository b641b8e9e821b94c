//! Where an entry came from, which Go's own entry has no room for.

use serde::{Deserialize, Serialize};

/// What `serve` keeps with an entry, in its store and in a remote, as JSON.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct EntryProvenance {
    /// The label of the job that built the output.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub written_by: Option<String>,
    /// Set if the same action had made another archive before.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub differs_from: Option<WrittenOutput>,
}

/// An output, and who built it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct WrittenOutput {
    /// In hex.
    pub output_id: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub written_by: Option<String>,
}

impl EntryProvenance {
    /// More JSON than this was not written by `serve`.
    pub const LONGEST: usize = 16 * 1024;
}

impl WrittenOutput {
    pub fn new(output_id: &super::Id, provenance: EntryProvenance) -> Self {
        Self { output_id: const_hex::encode(output_id), written_by: provenance.written_by }
    }

    /// Says that `later` differs from this output, and names the package and who wrote each.
    pub fn contrast(&self, later: &Self, package: Option<&str>) -> String {
        let [earlier, later] = [self, later].map(|output| {
            let id: String = output.output_id.chars().take(12).collect();
            format!("{id} by {}", output.written_by.as_deref().unwrap_or("a job with no label"))
        });
        let package = package.map_or("a package".into(), |name| format!("package {name}"));
        format!(
            "{package} was compiled to two different outputs from the same inputs: {earlier}, and {later}"
        )
    }
}
