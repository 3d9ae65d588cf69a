import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, expect, onTestFinished, test, vi } from 'vitest';
import type { ConnectionOptions } from '../../../src/platform/connection/open-connection.ts';
import { cleanEnvironment, open } from '../../support/clean-environment.ts';

beforeEach(cleanEnvironment);

test('with no address, connections share the embedded server, say so once, and let go of it', async () => {
  const directory = process.env.PERDURE_DIR ?? '';
  const stderr = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => stderr.mockRestore());

  const [first, second] = await Promise.all([open({}), open({ namespace: 'default', tls: false })]);
  expect(second.address).toBe(first.address);
  expect(first.blobDirectory).toBe(join(directory, 'blobs'));
  expect(stderr.mock.calls).toEqual([[expect.stringContaining(`${first.address} (Web UI ${first.uiUrl}`)]]);

  await first.close();
  await first.close();
  await second.connection.workflowService.getSystemInfo({});
  await second.close();
  expect(readdirSync(join(directory, 'supervisors'))).toEqual([]);
});

test('in production, a missing address is an error', async () => {
  vi.stubEnv('NODE_ENV', 'production');
  await expect(open({})).rejects.toMatchObject({
    code: 'INVALID_CONFIGURATION',
    message: expect.stringMatching(/NODE_ENV=production.*TEMPORAL_ADDRESS/),
  });
});

test.each<[ConnectionOptions, string]>([
  [{ apiKey: 's3cret' }, 'An API key'],
  [{ tls: true }, 'TLS'],
  [{ namespace: 'billing' }, 'The namespace "billing"'],
])("a cluster's setting without an address is an error: %j", async (options, named) => {
  await expect(open(options)).rejects.toMatchObject({
    code: 'INVALID_CONFIGURATION',
    message: expect.stringContaining(named),
  });
  expect(readdirSync(process.env.PERDURE_DIR ?? '')).toEqual([]);
});
