import { execFileSync } from 'node:child_process';
import { mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { connect } from 'perdure/client';
import { createWorker } from 'perdure/worker';
import { afterAll, beforeAll, describe, expect, test, vi } from 'vitest';
import { chooseBinary } from '../../src/platform/embedded-server/binary.ts';
import { NEWEST } from '../../src/platform/embedded-server/release.ts';
import { collect } from '../support/cluster.ts';
import { graphsFor, SEALED, VALUES } from './program.js';

const PROJECTS = join(import.meta.dirname, 'projects');
const madeBy = (version: string) =>
  readdirSync(PROJECTS).filter((name) => name.endsWith(`-server-${version.replace(/\.\d+$/, '')}.tar.gz`));
// A database opens only on the server that made it, so take those of the server that is at hand, if it has any.
const atHand = madeBy((await chooseBinary()).serverVersion);

describe.each(atHand.length > 0 ? atHand : madeBy(NEWEST.server))('the project folder in %s', (archive) => {
  const folder = mkdtempSync(join(tmpdir(), 'perdure-project-'));
  let client;
  let sealed;
  let workers;
  beforeAll(async () => {
    execFileSync('tar', ['xzf', join(PROJECTS, archive)], { cwd: folder });
    vi.stubEnv('PERDURE_DIR', folder);
    [client, sealed] = [await connect(), await connect(SEALED)];
    const graphs = graphsFor(['Done.']);
    workers = await Promise.all([{}, SEALED].map((more) => createWorker({ graphs, drainTime: 1, ...more })));
    for (const worker of workers) worker.run();
  });
  afterAll(async () => {
    await Promise.all(workers.map((worker) => worker.shutdown()));
    await Promise.all([client.close(), sealed.close()]);
    vi.unstubAllEnvs();
    rmSync(folder, { recursive: true });
  });

  async function answered(run, value) {
    await run.answer((await run.nextQuestion()).id, value);
    return run;
  }

  test('has a run that ended, with its values, report, events and checkpoints to fork', async () => {
    const run = client.run('ended');
    expect(await run.result()).toEqual({ values: VALUES, said: ['yes'] });
    expect(await run.report()).toMatchObject({ status: 'completed', steps: 1, nodes: [{ node: 'ask' }] });
    expect((await collect(run.events())).length).toBeGreaterThan(2);
    const [first] = await run.checkpoints();
    expect(await (await answered(await run.fork(first.id), 'no')).result()).toEqual({ values: VALUES, said: ['no'] });
  });

  test('has a run that continued as new, and waits in a subgraph', async () => {
    const run = await answered(client.run('tour'), 'Ada');
    await run.nextPause();
    await run.resume();
    expect(await run.result()).toBe(9);
    expect((await run.state()).log.slice(2, 4)).toEqual(['x'.repeat(600), 'quick']);
  });

  test('has a run with something to undo', async () => {
    const run = client.run('undone');
    await run.cancel();
    await run.outcome();
    expect(await run.report()).toMatchObject({
      status: 'cancelled',
      compensations: [{ activity: 'undone.book', status: 'undone' }],
    });
  });

  test('has an agent that waits for an approval, and a pipeline that waits', async () => {
    const { answer, messages } = await (await answered(client.run('support'), true)).result();
    expect(answer).toBe('Done.');
    expect(JSON.stringify(messages)).toContain('Order 7 is refunded.');
    expect(await (await answered(client.run('asking'), 'on')).result()).toBe('piped on');
  });

  test('has an encrypted run with an encrypted blob', async () => {
    expect(await (await answered(sealed.run('sealed'), 'yes')).result()).toEqual({ values: VALUES, said: ['yes'] });
  });

  test("has a tenant's thread, which goes on", async () => {
    const turn = await client.thread('chat', 'one', { tenantId: 'acme' }).send({ log: ['c'] });
    expect((await turn.result()).log).toEqual(['a', 'reply', 'b', 'reply', 'c', 'reply']);
  });

  test('has a run that no worker had begun, which finds a cached result', async () => {
    expect(await client.run('unbegun').result()).toEqual({ madeBy: 'first' });
  });

  test('has a store and a schedule', async () => {
    const found = [{ key: 'tea', value: { text: 'Ada likes green tea', at: VALUES.date } }];
    expect(await client.store('acme').search(['notes'], { text: 'green' })).toMatchObject(found);
    expect(await client.store('acme').search(['notes'], { vector: [1, 0] })).toMatchObject(found);
    expect(await collect(client.schedules.list())).toMatchObject([{ id: 'yearly', graph: 'cached', paused: true }]);
  });
});
