// No test may reach AWS: every client gets dummy credentials, and an endpoint on loopback where nothing listens.
Object.assign(process.env, {
  AWS_ACCESS_KEY_ID: 'test',
  AWS_SECRET_ACCESS_KEY: 'test',
  AWS_REGION: 'us-east-1',
  AWS_ENDPOINT_URL: 'http://127.0.0.1:9',
  AWS_EC2_METADATA_DISABLED: 'true',
  AWS_CONFIG_FILE: '/nonexistent',
  AWS_SHARED_CREDENTIALS_FILE: '/nonexistent',
  AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
  CDK_DISABLE_CLI_TELEMETRY: 'true',
  WINDROW_CHROMIUM_ARGS: '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost --disable-quic',
});
for (const name of Object.keys(process.env)) {
  if (/^(AWS_PROFILE|AWS_SESSION_TOKEN|AWS_ENDPOINT_URL_\w+|\w+_PROXY_\w+|npm_lifecycle_event)$/.test(name))
    delete process.env[name];
}
