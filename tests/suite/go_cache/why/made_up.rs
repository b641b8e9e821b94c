//! Logs as go would write them for three packages, two of which have tests.

use base64::Engine;
use sha2::{Digest, Sha256};

type Sum = [u8; 32];

pub const VERSION: &str = "go1.27.3";

#[derive(Clone)]
pub struct Build {
    pub directory: &'static str,
    pub is_trimmed: bool,
    pub low_source: &'static str,
    pub test_source: &'static str,
    /// That of the module which `dep` is in.
    pub dep_version: &'static str,
    /// What the compiler makes of `dep`, beside its inputs.
    pub dep_noise: &'static str,
    pub token: &'static str,
    pub region: &'static str,
    /// The years of the data files of the two tests.
    pub checkout_year: u32,
    pub data_year: u32,
}

pub const USUAL: Build = Build {
    directory: "/src/m",
    is_trimmed: false,
    low_source: "1",
    test_source: "1",
    dep_version: "v1.0.0",
    dep_noise: "",
    token: "hunter2",
    region: "north",
    checkout_year: 2020,
    data_year: 2020,
};

fn short(sum: impl AsRef<[u8]>) -> String {
    base64::engine::general_purpose::URL_SAFE_NO_PAD.encode(&sum.as_ref()[..15])
}

/// Each piece comes with the lines that go writes while it works that piece out.
fn nested(name: &str, pieces: &[(String, String)]) -> (String, Sum) {
    let mut text = format!("HASH[{name}]\nHASH[{name}]: \"{VERSION}\"\n");
    let mut hasher = Sha256::new_with_prefix(VERSION);
    for (earlier_lines, piece) in pieces {
        text += &format!("{earlier_lines}HASH[{name}]: \"{}\"\n", piece.as_bytes().escape_ascii());
        hasher.update(piece);
    }
    let sum = hasher.finalize().into();
    (format!("{text}HASH[{name}]: {}\n", const_hex::encode(sum)), sum)
}

pub fn hash(name: &str, pieces: &[String]) -> (String, Sum) {
    nested(name, &pieces.iter().map(|piece| (String::new(), piece.clone())).collect::<Vec<_>>())
}

impl Build {
    fn compile(
        &self,
        package: &str,
        files: &[(&str, &str)],
        imports: &[(&str, &str)],
    ) -> (String, Sum) {
        let directory = match package.strip_prefix("m/") {
            Some(path) => format!("{}/{path}", self.directory),
            None => format!("/go/pkg/mod/dep@{}", self.dep_version),
        };
        let place =
            if self.is_trimmed { "trimpath\n".into() } else { format!("dir {directory}\n") };
        let mut pieces = vec![(String::new(), "compile\n".into()), (String::new(), place)];
        for (name, source) in files {
            let sum = Sha256::digest(format!("{package}{source}"));
            let line = format!("HASH {directory}/{name}: {}\n", const_hex::encode(sum));
            pieces.push((line, format!("file {name} {}\n", short(sum))));
        }
        pieces.extend(
            imports.iter().map(|(path, id)| (String::new(), format!("import {path} {id}\n"))),
        );
        nested(&format!("build {package}"), &pieces)
    }

    fn test(&self, package: &str, archive: Sum, variables: &[(&str, &str)], year: u32) -> String {
        let input = format!("packagefile {package}={}\n", short(archive));
        let (link, link_id) = hash(&format!("link {package}.test"), &["link\n".into(), input]);
        let (result, id) =
            hash("testResult", &[format!("test binary {} args [] execcmd []", short(link_id))]);
        let mut reads = Vec::new();
        for (name, value) in [("GODEBUG", "gocachehash=1")].iter().chain(variables) {
            let (lines, sum) = hash("getenv", &["\x01".into(), (*value).into()]);
            reads.push((lines, format!("env {name} {}\n", const_hex::encode(sum))));
        }
        let (lines, sum) =
            hash("open", &[format!("stat 2 1a4 {year}-01-01 00:00:00 +0000 UTC false\n")]);
        reads.push((
            lines,
            format!(
                "open {}/{}/data.txt {}\n",
                self.directory,
                &package[2..],
                const_hex::encode(sum)
            ),
        ));
        let (inputs, sum) = nested("testInputs", &reads);
        let [id, sum] = [id, sum].map(const_hex::encode);
        format!("{link}{result}{inputs}HASH subkey {id} \"inputs:{sum}\" = {id}\n")
    }

    /// What each of several threads writes. There are 9 actions.
    pub fn threads(&self) -> Vec<String> {
        let (dep, dep_id) = self.compile("dep", &[("dep.go", self.dep_version)], &[]);
        let dep_id = short(Sha256::digest([&dep_id, self.dep_noise.as_bytes()].concat()));
        let files = [("low.go", self.low_source), ("low_test.go", self.test_source)];
        let (low, low_id) = self.compile("m/low", &files[..1], &[]);
        let (low_with_tests, low_test_id) = self.compile("m/low", &files, &[]);
        let (top, top_id) = self.compile(
            "m/top",
            &[("top.go", "1")],
            &[("dep", &dep_id), ("m/low", &short(low_id))],
        );
        let (other, _) = self.compile("m/other", &[("other.go", "1")], &[]);
        let low_test = self.test(
            "m/low",
            low_test_id,
            &[("HOME", "/"), ("TOKEN", self.token)],
            self.checkout_year,
        );
        let top_test =
            self.test("m/top", top_id, &[("REGION", self.region), ("HOME", "/")], self.data_year);
        vec![dep + &other, low, low_with_tests + &low_test, top + &top_test]
    }

    pub fn log(&self) -> String {
        self.threads().concat()
    }
}
