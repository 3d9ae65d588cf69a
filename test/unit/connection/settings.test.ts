import { inspect } from 'node:util';
import { beforeEach, expect, test, vi } from 'vitest';
import { localHints } from '../../../src/platform/connection/local-hints.ts';
import { resolveSettings } from '../../../src/platform/connection/resolve-settings.ts';
import { cleanEnvironment, useProfiles } from '../../support/clean-environment.ts';
import { temporaryFolder } from '../../support/temporary-folder.ts';

beforeEach(cleanEnvironment);

function refusalOf(action: () => unknown): string {
  try {
    action();
  } catch (error) {
    expect(error).toMatchObject({ code: 'INVALID_CONFIGURATION' });
    return inspect(error);
  }
  throw new Error('It was not refused.');
}

test('options win over variables, which win over the profile', () => {
  useProfiles('[profile.default]\naddress = "default:1"\n[profile.prod]\naddress = "prod"\nnamespace = "billing"');
  expect(resolveSettings({})).toMatchObject({ address: 'default:1', namespace: 'default', tls: false });
  expect(resolveSettings({ profile: 'prod' })).toMatchObject({ address: 'prod:7233', namespace: 'billing' });
  vi.stubEnv('TEMPORAL_ADDRESS', 'variable:2');
  expect(resolveSettings({ profile: 'prod' })).toMatchObject({ address: 'variable:2', namespace: 'billing' });
  expect(resolveSettings({ address: '[::1]:3' }).address).toBe('[::1]:3');
});

test('an API key turns TLS on unless it is turned off', () => {
  vi.stubEnv('TEMPORAL_API_KEY', 'key\n');
  expect(resolveSettings({})).toMatchObject({ apiKey: 'key', tls: true });
  expect(resolveSettings({ apiKey: '' })).toMatchObject({ apiKey: undefined, tls: false });
  vi.stubEnv('TEMPORAL_TLS', 'false');
  expect(resolveSettings({})).toMatchObject({ apiKey: 'key', tls: false });
});

test('an empty variable is unset', () => {
  for (const name of ['ADDRESS', 'NAMESPACE', 'API_KEY', 'PROFILE', 'TLS_CLIENT_CERT_PATH'])
    vi.stubEnv(`TEMPORAL_${name}`, '');
  expect(resolveSettings({})).toEqual({ namespace: 'default', tls: false, metadata: {} });
});

test('bad settings are named', () => {
  expect(refusalOf(() => resolveSettings({ profile: 'nope' }))).toContain("'nope' not found");
  expect(refusalOf(() => resolveSettings({ address: 'http://localhost:7233' }))).toContain('no scheme');
  expect(refusalOf(() => resolveSettings({ address: 'localhost:99999' }))).toContain('host:port');
  vi.stubEnv('TEMPORAL_TLS_CLIENT_CERT_PATH', 'missing.pem');
  expect(refusalOf(() => resolveSettings({}))).toContain('TEMPORAL_TLS_CLIENT_KEY_PATH');
  vi.stubEnv('TEMPORAL_TLS_CLIENT_KEY_PATH', 'missing.key');
  expect(refusalOf(() => resolveSettings({}))).toContain('missing.pem');
});

test('no refusal quotes a secret', () => {
  expect(refusalOf(() => resolveSettings({ address: 'https://me:s3cret@host' }))).not.toContain('s3cret');
  expect(refusalOf(() => resolveSettings({ apiKey: 's3cret\nmore' }))).not.toContain('s3cret');
  useProfiles('[profile.default]\napi_key = "s3cret');
  expect(refusalOf(() => resolveSettings({}))).not.toContain('s3cret');
});

test("a namespace's hints count only on loopback, and for a folder that exists", () => {
  const blobDirectory = temporaryFolder();
  const uiUrl = 'http://127.0.0.1:8233';
  const data = { 'perdure.blobDirectory': blobDirectory, 'perdure.uiUrl': uiUrl };
  expect(localHints('localhost:7233', data)).toEqual({ blobDirectory, uiUrl });
  expect(localHints('127.0.0.1.example.com:7233', data)).toEqual({});
  expect(localHints('localhost:7233', { ...data, 'perdure.blobDirectory': `${blobDirectory}/gone` })).toEqual({});
  expect(localHints('localhost:7233', { ...data, 'perdure.uiUrl': 'https://example.com' })).toEqual({ blobDirectory });
});
