import { execFile } from 'node:child_process';
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { cp, mkdtemp, rm, writeFile } from 'node:fs/promises';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { START, StateGraph } from 'perdure';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { startProxy } from '../../../bench/chaos/proxy.js';
import { inTurns } from '../../../src/base/in-turns.ts';
import { Blobs } from '../../../src/platform/storage/blobs.ts';
import { openBlobStore } from '../../../src/platform/storage/open-blob-store.ts';
import { collect, useCluster } from '../../support/cluster.ts';
import { PAGE_KEYS, useMoto } from '../../support/moto.ts';

const moto = useMoto();
const open = (blobs, namespace = 'default') => openBlobStore({ blobs }, { namespace, blobDirectory: undefined });
const blob = (text: string) => [createHash('sha256').update(text).digest('hex'), Buffer.from(text)] as const;
const hashesIn = async (store) => (await collect(store.list())).map(({ sha256 }) => sha256).sort();

async function folder() {
  const path = await mkdtemp(join(tmpdir(), 'perdure-blobs-'));
  onTestFinished(() => rm(path, { recursive: true, force: true }));
  return path;
}

describe.each([
  ['a folder', folder],
  ['S3', async () => `s3://${await moto.bucket()}/büro/a+b c`],
])('a blob store in %s', (_name, place) => {
  test('keeps, lists and deletes blobs', async () => {
    const store = await open(await place());
    const [[a, bytes], [b, more]] = [blob('"é"'), blob('[1]')];
    expect(await hashesIn(store)).toEqual([]);
    await Promise.all([store.put(a, bytes), store.put(a, bytes), store.put(b, more)]);

    expect(Buffer.from(await store.get(a))).toEqual(bytes);
    expect(await store.info(a)).toMatchObject({ sha256: a, bytes: 4 });
    expect(await collect(store.list())).toContainEqual(await store.info(a));
    await store.delete(a);
    expect(await hashesIn(store)).toEqual([b]);
  });

  test('takes a missing blob calmly', async () => {
    const store = await open(await place());
    const [sha256] = blob('1');
    await store.touch(sha256);
    await store.delete(sha256);
    expect([await store.get(sha256), await store.info(sha256)]).toEqual([undefined, undefined]);
    await expect(new Blobs(store).read(sha256)).rejects.toMatchObject({ code: 'BLOB_MISSING' });
  });

  test.each(['put', 'touch'])('counts a blob as new after %s', async (method) => {
    const store = await open(await place());
    const [sha256, bytes] = blob('1');
    await store.put(sha256, bytes);
    const { touchedAt } = await store.info(sha256);
    await expect
      .poll(() => store[method](sha256, bytes).then(async () => (await store.info(sha256)).touchedAt))
      .toBeGreaterThan(touchedAt);
    expect(await new Blobs(store).read(sha256)).toBe(1);
  });

  test('reports a damaged blob, which writing it again mends', async () => {
    const store = await open(await place());
    const [sha256, bytes] = blob('"whole"');
    await store.put(sha256, Buffer.from('"who'));
    await expect(new Blobs(store).read(sha256)).rejects.toMatchObject({ code: 'BLOB_DAMAGED' });
    await store.put(sha256, bytes);
    expect(await new Blobs(store).read(sha256)).toBe('whole');
  });

  test('keeps namespaces apart', async () => {
    const location = await place();
    await (await open(location, 'prod-eu')).put(...blob('1'));
    await (await open(`${location}/prod`, 'inner')).put(...blob('2'));
    expect(await hashesIn(await open(location, 'prod'))).toEqual([]);
  });
});

describe('choosing a store', () => {
  test('reads an S3 URL in any of its spellings', async () => {
    expect((await open(' S3://bucket//a/b/ ')).location).toBe('s3://bucket/a/b/default');
    expect((await open('s3://bucket')).location).toBe('s3://bucket/default');
  });

  test.each([
    'gs://bucket',
    'file:///tmp/x',
    's3://',
    's3:/bucket',
    's3://key:hunter2@bucket',
    's3://b/p?hunter2',
    true,
  ])('refuses %s, and repeats no secret', async (location) => {
    const error = await open(location).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'INVALID_CONFIGURATION', message: expect.stringContaining('s3://bucket/') });
    expect(error.message).not.toContain('hunter2');
  });

  test('gives the install command when the SDK is missing', async () => {
    const bare = await folder();
    for (const part of ['platform', 'base'])
      await cp(new URL(`../../../dist/${part}`, import.meta.url), join(bare, part), { recursive: true });
    await writeFile(join(bare, 'package.json'), '{"type":"module"}');
    const script = `const { openBlobStore } = await import('./platform/storage/open-blob-store.js');
      await openBlobStore({ blobs: 's3://bucket' }, { namespace: 'default' }).catch((error) => console.log(error.message));`;
    const { stdout } = await promisify(execFile)(process.execPath, ['--input-type=module', '-e', script], {
      cwd: bare,
    });
    expect(stdout).toContain('npm install @aws-sdk/client-s3');
  });

  test('names a place that cannot be written to', async () => {
    const file = join(await folder(), 'file');
    await writeFile(file, '');
    for (const location of [file, 's3://no-such-bucket']) {
      const failure = { code: 'BLOB_STORE_FAILED', message: expect.stringContaining(location) };
      const store = await open(location);
      await expect(store.put(...blob('1'))).rejects.toMatchObject(failure);
      await expect(store.get(blob('1')[0])).rejects.toMatchObject(failure);
      await expect(hashesIn(store)).rejects.toMatchObject(failure);
    }
  });
});

describe('S3', () => {
  const cluster = useCluster();
  const shout = new StateGraph('shout', { state: { text: z.string() } })
    .addNode('upper', ({ text }) => ({ text: text.toUpperCase() }))
    .addEdge(START, 'upper')
    .compile();

  test('is listed past its first page', async () => {
    const store = await open(`s3://${await moto.bucket()}`);
    const blobs = Array.from({ length: PAGE_KEYS + 2 }, (_, index) => blob(`${index}`));
    await inTurns(blobs, 5, (one) => store.put(...one));
    expect(await hashesIn(store)).toEqual(blobs.map(([sha256]) => sha256).sort());
  });

  test('names the permissions when access is refused, which is no sign of a missing blob', async () => {
    const server = createServer((_request, response) => response.writeHead(403, { connection: 'close' }).end());
    await once(server.listen(0, '127.0.0.1'), 'listening');
    const direct = process.env.AWS_ENDPOINT_URL_S3;
    onTestFinished(() => {
      server.close();
      vi.stubEnv('AWS_ENDPOINT_URL_S3', direct);
    });
    vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://127.0.0.1:${server.address().port}`);
    await expect((await open('s3://bucket')).info(blob('1')[0])).rejects.toThrow('s3:ListBucket');
  });

  test('carries a large value through a run, and is cleaned by gc and by deleting', async () => {
    const blobs = `s3://${await moto.bucket()}/runs`;
    const { client, settings } = await cluster.serve(shout, { blobs });
    const store = await open(blobs);
    const [orphan, bytes] = blob('"nobody needs this"');
    await store.put(orphan, bytes);
    const run = await client.start(shout, { text: 'a'.repeat(5_000_000) });
    expect((await run.result()).text === 'A'.repeat(5_000_000)).toBe(true);

    expect((await client.gc({ minAge: 1 })).removed).toEqual({ blobs: 1, bytes: bytes.length });
    const kept = await hashesIn(store);
    expect(kept).not.toContain(orphan);
    const resultOfFreshClient = async () => (await cluster.queue(settings)).client.run(run.id).outcome();
    expect((await resultOfFreshClient()).ok).toBe(true);

    for (const sha256 of kept) await store.put(sha256, Buffer.from('0'));
    expect((await resultOfFreshClient()).error.code).toBe('BLOB_DAMAGED');
    for (const sha256 of kept) await store.delete(sha256);
    expect((await resultOfFreshClient()).error.code).toBe('BLOB_MISSING');
    await run.delete();

    const another = await client.start(shout, { text: 'b'.repeat(300_000) });
    await another.result();
    expect((await another.delete()).removed.blobs).toBeGreaterThan(0);
    expect(await hashesIn(store)).toEqual([]);
  });

  // Last, since gc reads the whole namespace and these runs' blobs are in another bucket.
  test('in an outage makes runs and turns wait, and spends no attempt', async () => {
    const blobs = `s3://${await moto.bucket()}`;
    const { client, worker } = await cluster.queue({ blobs });
    const attempts = [];
    const middleware = [{ onNode: ({ ctx }, next) => attempts.push(ctx.attempt) && next() }];
    const direct = process.env.AWS_ENDPOINT_URL_S3;
    const proxy = await startProxy(new URL(direct).host);
    onTestFinished(() => {
      proxy.close();
      vi.stubEnv('AWS_ENDPOINT_URL_S3', direct);
    });
    const input = { text: 'a'.repeat(300_000) };
    const runs = [await client.start(shout, input), await client.thread(shout, 't').send(input)];

    proxy.cut();
    vi.stubEnv('AWS_ENDPOINT_URL_S3', `http://${proxy.address}`);
    await worker([shout], { middleware });
    for (const run of runs) {
      await expect
        .poll(async () => (await run.report()).stalled)
        .toContain(`Waiting for the blob store. Could not use the blob store ${blobs}`);
    }
    proxy.restore();
    for (const run of runs) expect((await run.result()).text === 'A'.repeat(300_000)).toBe(true);
    expect(attempts).toEqual([1, 1]);
  });
});
