//! Folders on a web server. GET and PUT are the same everywhere, but listing is not.

use std::time::Duration;

use object_store::path::Path;
use object_store::{HeaderMap, ObjectStore, Result};
use reqwest::{Method, StatusCode, Url};

use super::errors::of_request;

/// Projects may be in folders, but a server must not lead the listing on without end.
const MOST_FOLDERS: usize = 2000;

pub(super) struct WebServer {
    url: Url,
    headers: HeaderMap,
}

#[derive(Debug, Default, PartialEq, Eq)]
struct FolderIndex {
    /// Those of folders end with a slash.
    names: Vec<String>,
    is_whole: bool,
}

impl WebServer {
    pub fn new(url: Url, headers: HeaderMap) -> Self {
        Self { url, headers }
    }

    /// Every file in `top` and below, and the number of folders that were not listed whole. `None`
    /// if the server does not list `top` at all.
    pub async fn list(
        &self,
        store: &dyn ObjectStore,
        top: &str,
    ) -> Result<Option<(Vec<String>, u64)>> {
        let (mut files, mut folders, mut unlisted) = (Vec::new(), vec![top.to_owned()], 0);
        for _ in 0..MOST_FOLDERS {
            let Some(folder) = folders.pop() else { break };
            let index = match list_by_webdav(store, &folder).await {
                Some(names) => Some(FolderIndex { names, is_whole: true }),
                None => self.read_index_page(&folder).await?,
            };
            if index.is_none() && folder == top {
                return Ok(None);
            }
            let FolderIndex { names, is_whole } = index.unwrap_or_default();
            unlisted += u64::from(!is_whole);
            for name in names.into_iter().map(|name| format!("{folder}{name}")) {
                if name.ends_with('/') { folders.push(name) } else { files.push(name) }
            }
        }
        files.sort_unstable();
        files.dedup();
        Ok(Some((files, unlisted + folders.len() as u64)))
    }

    async fn read_index_page(&self, folder: &str) -> Result<Option<FolderIndex>> {
        let response = self.request(Method::GET, folder).await?;
        // Without `autoindex`, nginx forbids a folder.
        if matches!(response.status().as_u16(), 400 | 403..=405 | 501) {
            return Ok(None);
        }
        let page = response.error_for_status().map_err(of_request)?.bytes().await;
        Ok(read_index(&String::from_utf8_lossy(&page.map_err(of_request)?)))
    }

    pub async fn delete_folder(&self, folder: &str) -> Result<()> {
        match self.request(Method::DELETE, folder).await? {
            response if response.status() == StatusCode::NOT_FOUND => Ok(()),
            response => response.error_for_status().map(drop).map_err(of_request),
        }
    }

    async fn request(&self, method: Method, folder: &str) -> Result<reqwest::Response> {
        let mut url = self.url.clone();
        _ = url.path_segments_mut().map(|mut path| _ = path.extend(folder.split('/')));
        let mut client = reqwest::Client::builder().timeout(Duration::from_secs(60));
        if url.scheme() == "http" {
            client = client.tls_certs_only([]);
        }
        let request = client.build().map_err(of_request)?.request(method, url);
        request.headers(self.headers.clone()).send().await.map_err(of_request)
    }
}

/// `None` for an empty answer too, since the library takes a 404 for an empty folder.
async fn list_by_webdav(store: &dyn ObjectStore, folder: &str) -> Option<Vec<String>> {
    let listed = store.list_with_delimiter(Some(&Path::parse(folder).ok()?)).await.ok()?;
    let files = listed.objects.iter().filter_map(|file| Some(file.location.filename()?.to_owned()));
    let folders = listed.common_prefixes.iter().filter_map(|f| Some(format!("{}/", f.filename()?)));
    Some(files.chain(folders).collect::<Vec<_>>()).filter(|names| !names.is_empty())
}

/// Reads an index page, which is HTML or nginx's JSON.
fn read_index(page: &str) -> Option<FolderIndex> {
    #[derive(serde::Deserialize)]
    struct Listed {
        name: String,
        r#type: String,
    }
    let with_slash =
        |file: Listed| if file.r#type == "directory" { file.name + "/" } else { file.name };
    let is_index = ["Index of /", "Directory listing for /"].iter().any(|t| page.contains(t));
    let json = serde_json::from_str::<Vec<Listed>>(page);
    let after_links = page.rsplit("href=").next().unwrap_or(page).to_ascii_lowercase();
    let list_ends = ["</pre>", "</table>", "</ul>", "</body>", "</html>"];
    let is_whole = json.is_ok() || list_ends.iter().any(|end| after_links.contains(end));
    let mut names: Vec<String> = match json {
        Ok(files) => files.into_iter().map(with_slash).collect(),
        Err(_) if !is_index => return None,
        Err(_) => (page.split("href=\"").skip(1))
            .filter_map(|rest| Some(rest.split_once('"')?.0.trim_start_matches("./").into()))
            .collect(),
    };
    // Our own names are all of this kind. The rest is others' files, or links to elsewhere.
    names.retain(|name| {
        let name = name.strip_suffix('/').unwrap_or(name);
        let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
        !matches!(name, "" | "." | "..") && name.bytes().all(is_plain)
    });
    Some(FolderIndex { names, is_whole })
}

#[cfg(test)]
mod tests {
    use super::read_index;

    #[test]
    fn an_index_page_gives_its_own_files_and_folders() {
        let html = r#"Index of /x <a href="../">..</a><a href="?C=N">N</a><a href="/up/">Up</a>
            <a href="action/">action/</a><a href="./ab-1">ab..&gt;</a><a href="http://x/">x</a></pre>"#;
        let json = r#"[{"name":"action","type":"directory"},{"name":"ab-1","type":"file"}]"#;
        for page in [html, json] {
            let index = read_index(page).unwrap();
            assert!(index.is_whole && index.names == ["action/", "ab-1"], "{index:?}");
            for end in 0..page.len() {
                assert!(read_index(&page[..end]).is_none_or(|index| !index.is_whole), "{end}");
            }
        }
        assert_eq!(read_index(r#"Welcome! <a href="login">Sign in</a>"#), None);
    }
}
