//! Sets up a store's client from the variables that the service's own tools read.

use super::Scheme;
use super::store::{Client, Connector};
use super::transport::{ATTEMPTS, FIRST_PAUSE, LONGEST_PAUSE};
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::azure::{AzureConfigKey, MicrosoftAzureBuilder};
use object_store::gcp::{GoogleCloudStorageBuilder, GoogleConfigKey};
use object_store::{BackoffConfig, RetryConfig};
use std::time::Duration;

type Built = Result<Box<dyn Client>, Box<dyn std::error::Error>>;

fn variable(name: &str) -> Option<String> {
    std::env::var(name).ok().filter(|value| !value.is_empty())
}

fn retries(attempts: usize) -> RetryConfig {
    RetryConfig {
        backoff: BackoffConfig { init_backoff: FIRST_PAUSE, max_backoff: LONGEST_PAUSE, base: 4.0 },
        max_retries: attempts - 1,
        retry_timeout: Duration::from_secs(300),
    }
}

fn amazon(bucket: &str) -> Built {
    let attempts = variable("AWS_MAX_ATTEMPTS").map_or(Some(ATTEMPTS), |text| text.parse().ok());
    let attempts = attempts.filter(|&attempts| attempts > 0);
    let attempts = attempts.ok_or("AWS_MAX_ATTEMPTS has to be a number from 1")?;
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let has = |key| builder.get_config_value(&key).is_some();
    let is_anonymous = variable("AWS_SKIP_SIGNATURE").is_some_and(|value| value != "false");
    let has_keys = is_anonymous
        || has(AmazonS3ConfigKey::AccessKeyId)
        || has(AmazonS3ConfigKey::WebIdentityTokenFile)
        || has(AmazonS3ConfigKey::ContainerCredentialsRelativeUri)
        || has(AmazonS3ConfigKey::ContainerCredentialsFullUri);
    // The client would go on to the machine's own role, which these two variables rule out.
    let no_role =
        variable("AWS_EC2_METADATA_DISABLED").is_some_and(|v| v.eq_ignore_ascii_case("true"));
    if !has_keys && (no_role || variable("AWS_PROFILE").is_some()) {
        return Err("there are no keys, and profiles are not read; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY".into());
    }
    // Not every store that speaks S3 has the request that deletes many objects at once.
    let builder = builder.with_config(AmazonS3ConfigKey::DisableBulkDelete, "true");
    Ok(Box::new(builder.with_retry(retries(attempts)).with_http_connector(Connector).build()?))
}

fn google(bucket: &str) -> Built {
    let mut builder = GoogleCloudStorageBuilder::from_env().with_bucket_name(bucket);
    if let Some(host) = variable("STORAGE_EMULATOR_HOST") {
        let url = if host.contains("://") { host } else { format!("http://{host}") };
        builder = builder.with_config(GoogleConfigKey::BaseUrl, url).with_skip_signature(true);
    }
    Ok(Box::new(builder.with_retry(retries(ATTEMPTS)).with_http_connector(Connector).build()?))
}

fn azure(container: &str) -> Built {
    let connection = variable("AZURE_STORAGE_CONNECTION_STRING").unwrap_or_default();
    let in_connection = |name: &str| {
        let mut pairs = connection.split(';').filter_map(|pair| pair.split_once('='));
        pairs.find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value.to_string())
    };
    let in_other_cloud = || {
        let (account, suffix) = (in_connection("AccountName")?, in_connection("EndpointSuffix")?);
        Some(format!("https://{account}.blob.{suffix}"))
    };
    let settings = [
        (
            AzureConfigKey::AccountName,
            in_connection("AccountName").or(variable("AZURE_STORAGE_ACCOUNT")),
        ),
        (AzureConfigKey::AccessKey, in_connection("AccountKey").or(variable("AZURE_STORAGE_KEY"))),
        (AzureConfigKey::SasKey, in_connection("SharedAccessSignature")),
        (AzureConfigKey::Endpoint, in_connection("BlobEndpoint").or_else(in_other_cloud)),
        (AzureConfigKey::UseEmulator, in_connection("UseDevelopmentStorage")),
    ];
    let mut builder = MicrosoftAzureBuilder::from_env().with_container_name(container);
    for (key, value) in settings {
        if let Some(value) = value {
            builder = builder.with_config(key, value);
        }
    }
    Ok(Box::new(builder.with_retry(retries(ATTEMPTS)).with_http_connector(Connector).build()?))
}

pub fn client(scheme: Scheme, bucket: &str) -> Built {
    match scheme {
        Scheme::Google => google(bucket),
        Scheme::Azure => azure(bucket),
        _ => amazon(bucket),
    }
}

/// The remedy for a request that a store refuses.
pub fn access_remedy(scheme: Scheme) -> &'static str {
    match scheme {
        Scheme::Google => "check GOOGLE_APPLICATION_CREDENTIALS and the permissions",
        Scheme::Azure => "check AZURE_STORAGE_ACCOUNT, its key or token, and the permissions",
        _ => "check AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY, AWS_REGION and the permissions",
    }
}

/// The client's own words, without the values of secret variables and without any URL.
pub fn without_secrets(mut message: String) -> String {
    for (name, value) in std::env::vars_os() {
        let (name, value) = (name.to_string_lossy(), value.to_string_lossy());
        let is_secret = ["KEY", "SECRET", "TOKEN", "CONNECTION"].iter().any(|w| name.contains(w));
        if is_secret && value.len() > 3 {
            message = message.replace(&*value, &format!("${name}"));
        }
    }
    let words = message.split_whitespace().map(|w| if w.contains("://") { "(a URL)" } else { w });
    words.take(60).collect::<Vec<_>>().join(" ")
}
