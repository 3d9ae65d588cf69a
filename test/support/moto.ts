import { randomUUID } from 'node:crypto';
import { closeSync, openSync } from 'node:fs';
import { devNull, tmpdir } from 'node:os';
import { S3 } from '@aws-sdk/client-s3';
import { afterAll, beforeAll, vi } from 'vitest';
import { freePort, LOOPBACK } from '../../src/platform/embedded-server/ports.ts';
import { spawnTethered, type TetheredProcess } from '../../src/platform/processes/tethered-process.ts';
import { pythonWith } from './python.ts';

const VERSION = '5.2.7';
const PACKAGES = [`moto[s3]==${VERSION}`, 'flask==3.1.3', 'flask-cors==6.0.5'];

/** How many keys a page of a listing has. */
export const PAGE_KEYS = 3;

/** An S3 server on loopback for a test file. The variables that it sets leave the AWS SDK no other host to try. */
export function useMoto() {
  let server: TetheredProcess;
  let s3: S3;
  beforeAll(async () => {
    const python = await pythonWith(`moto-${VERSION}`, PACKAGES);
    const port = await freePort();
    const endpoint = `http://${LOOPBACK}:${port}`;
    for (const name of Object.keys(process.env)) if (name.startsWith('AWS_')) vi.stubEnv(name, undefined);
    const variables = {
      AWS_ACCESS_KEY_ID: 'dummy',
      AWS_SECRET_ACCESS_KEY: 'dummy',
      AWS_REGION: 'us-east-1',
      AWS_ENDPOINT_URL_S3: endpoint,
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_CONFIG_FILE: devNull,
      AWS_SHARED_CREDENTIALS_FILE: devNull,
    };
    for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);

    const stderr = openSync(devNull, 'w');
    const args = ['-m', 'moto.server', '-H', LOOPBACK, '-p', `${port}`];
    const env = { ...process.env, MOTO_S3_DEFAULT_MAX_KEYS: `${PAGE_KEYS}` };
    server = spawnTethered(python, args, { cwd: tmpdir(), env, stderr });
    closeSync(stderr);
    server.stdout.resume();
    s3 = new S3({ endpoint, forcePathStyle: true });
    await vi.waitFor(() => s3.listBuckets({}), { timeout: 60_000, interval: 100 });
  }, 300_000);
  afterAll(async () => {
    await server?.kill();
    vi.unstubAllEnvs();
  });

  return {
    async bucket(): Promise<string> {
      const name = randomUUID();
      await s3.createBucket({ Bucket: name });
      return name;
    },
  };
}
