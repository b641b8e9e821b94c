//! Makes an emulator of Google Cloud Storage answer as the real service does.
//!
//! fake-gcs-server takes a plain PUT only if its URL looks signed, and answers it without the ETag
//! that the library requires.

use object_store::client::{
    HttpClient, HttpConnector, HttpError, HttpRequest, HttpResponse, HttpService, ReqwestConnector,
};
use object_store::{ClientOptions, HeaderValue};

#[derive(Debug)]
pub(super) struct GoogleEmulator;

impl HttpConnector for GoogleEmulator {
    fn connect(&self, options: &ClientOptions) -> object_store::Result<HttpClient> {
        Ok(HttpClient::new(EmulatorClient(ReqwestConnector::default().connect(options)?)))
    }
}

#[derive(Debug)]
struct EmulatorClient(HttpClient);

#[async_trait::async_trait]
impl HttpService for EmulatorClient {
    async fn call(&self, mut request: HttpRequest) -> Result<HttpResponse, HttpError> {
        if request.method() == http::Method::PUT
            && request.uri().query().is_none()
            && let Ok(signed) = format!("{}?X-Goog-Algorithm=none", request.uri()).parse()
        {
            *request.uri_mut() = signed;
        }
        let mut response = self.0.execute(request).await?;
        // Nothing here compares ETags.
        response.headers_mut().entry("etag").or_insert(HeaderValue::from_static("\"none\""));
        Ok(response)
    }
}
