import { randomBytes } from 'node:crypto';
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { diagnose } from '../../../src/apps/cli/doctor/diagnose.ts';
import { checkNode } from '../../../src/apps/cli/doctor/machine.ts';
import { checkPackages } from '../../../src/apps/cli/doctor/packages.ts';
import { EmbeddedDatabase } from '../../../src/platform/storage/store/embedded.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { project } from './perdure.ts';

const cluster = useCluster();
afterEach(() => void vi.unstubAllEnvs());

const byCheck = (findings) =>
  Object.fromEntries(findings.map(({ check, status, message }) => [check, `${status}: ${message}`]));
const says = (pattern: RegExp) => expect.stringMatching(pattern);
const newKey = () => randomBytes(32).toString('base64');

async function examine(options: object, variables: Record<string, string> = {}) {
  for (const [name, value] of Object.entries(variables)) vi.stubEnv(name, value);
  const connection = { address: cluster.server.address, namespace: 'default', apiKey: '', tls: false };
  return byCheck(await collect(diagnose({ ...connection, ...options }, 'Start one.')));
}

describe('perdure doctor', () => {
  it('passes a new project, and leaves nothing in it', async () => {
    const { sh, folder } = project();
    const before = readdirSync(folder);
    const { code, stdout } = await sh('perdure doctor all.ts');
    expect(stdout).toMatch(/^ok +graphs .*count/m);
    expect(stdout).toMatch(/^ok +binary .*with server 1\./m);
    expect([code, readdirSync(folder)]).toEqual([0, before]);
  });

  it('names each fault at once, with no secret', async () => {
    const { sh, write } = project();
    write('bad.mjs', 'throw new Error("cannot use " + process.env.SHOP_TOKEN);');
    const settings = {
      SHOP_TOKEN: 'hunter2-hunter2',
      PERDURE_TEMPORAL_PATH: 'all.ts',
      PERDURE_ENCRYPTION_KEY: 'hunter2',
      PERDURE_BLOBS: 'all.ts/blobs',
      PERDURE_STORE: 'postgres://ada:hunter2@127.0.0.1:1/db',
      PERDURE_MODEL: 'nameless',
      PERDURE_API_KEYS: 'hunter2',
      PERDURE_LOG_LEVEL: 'loud',
    };
    write(
      '.env',
      Object.entries(settings)
        .map((pair) => pair.join('='))
        .join('\n'),
    );
    const { code, stdout, stderr } = await sh('env -u PERDURE_TEMPORAL_PATH perdure doctor bad.mjs --json');
    expect([code, JSON.parse(stdout).ok]).toEqual([1, false]);
    expect(byCheck(JSON.parse(stdout).findings)).toMatchObject({
      'env-file': says(/^ok: .env set SHOP_TOKEN/),
      'api-keys': says(/^failed: PERDURE_API_KEYS is not valid JSON/),
      runtime: says(/^failed: PERDURE_LOG_LEVEL/),
      graphs: says(/^failed: bad.mjs did not load/),
      binary: says(/^failed: .*does not run as Temporal's CLI/),
      encryption: says(/^failed: .*not 32 bytes/),
      blobs: says(/^failed: .*all.ts is a file/),
      store: says(/^failed: .*ECONNREFUSED/),
      model: says(/^failed: .*names no provider/),
    });
    expect(stdout + stderr).not.toContain('hunter2');
  });

  it('finds a run that has no worker, and a key that does not fit it', async () => {
    const encryptionKey = newKey();
    const { client, settings } = await cluster.queue({ encryptionKey });
    const { taskQueue } = settings;
    expect(await examine({ taskQueue })).toMatchObject({
      retention: says(/^ok: .* 30 day/),
      'search-attributes': says(/^ok/),
      workers: 'warning: Start one.',
    });
    await client.start('any', {}, { id: 'stuck' });
    await expect.poll(() => collect(client.list())).toHaveLength(1);
    expect(await examine({ taskQueue }, { PERDURE_ENCRYPTION_KEY: newKey() })).toMatchObject({
      workers: says(/^failed: "stuck" is open/),
      encryption: says(/^failed: .*Add that key/),
    });
    const found = await examine({ taskQueue }, { PERDURE_ENCRYPTION_KEY: encryptionKey });
    expect(found.encryption).toMatch(/^ok: .*latest 1 run/);
  });

  it('finds what a namespace lacks', async () => {
    const namespace = 'bare';
    expect(await examine({ namespace })).toMatchObject({ temporal: says(/^failed: .*no namespace "bare"/) });
    const workflowExecutionRetentionPeriod = { seconds: 86_400 };
    await cluster.temporal.workflowService.registerNamespace({ namespace, workflowExecutionRetentionPeriod });
    await expect
      .poll(() => examine({ namespace }))
      .toMatchObject({
        retention: says(/^warning: .* 1 day.*--retention/),
        'search-attributes': says(/^warning: .*search-attribute create/),
        blobs: says(/^warning: There is no blob store/),
      });
  });

  it("tries the store's schema, and keeps none of it", async () => {
    const PERDURE_STORE = join(project().folder, 'store.db');
    const database = await EmbeddedDatabase.open(PERDURE_STORE);
    expect((await examine({}, { PERDURE_STORE })).store).toMatch(/^ok/);
    expect(await database.read('SELECT name FROM sqlite_master')).toEqual([]);
    await database.write('', (query) => query('CREATE TABLE perdure_schema AS SELECT 99 AS version'));
    expect((await examine({})).store).toMatch(/^failed: .*Upgrade Perdure/);
    await database.close();
  });

  it('compares versions by their numbers', () => {
    expect(['20.9.0', '20.19.0', '100.0.0'].map((node) => checkNode(node).status)).toEqual(['failed', 'ok', 'ok']);
    const given = (versions) => checkPackages((name) => ({ zod: '4.10.0', ...versions })[name]);
    expect(given({ ai: '7.0.1', oxigraph: '0.5.20' }).status).toBe('ok');
    expect(given({ oxigraph: '0.6.0' })).toEqual({ status: 'warning', message: says(/install "oxigraph@\^0.5/) });
    expect(given({ zod: '3.25.0' }).status).toBe('failed');
    expect(given({ zod: undefined })).toEqual({ status: 'failed', message: says(/^zod is missing/) });
  });
});
