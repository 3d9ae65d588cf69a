import { readdirSync, readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import proto from '@temporalio/proto';
import { Worker } from '@temporalio/worker';
import { expect, test } from 'vitest';
import { WORKFLOW_BUNDLE } from '../../src/worker/create-worker.ts';
import { installRuntime } from '../../src/worker/runtime.ts';
import { collect } from '../support/cluster.ts';

const folder = new URL('histories/', import.meta.url);
const sets = readdirSync(folder);

async function failures(set: string, change = (code: string) => code) {
  installRuntime(() => {});
  const histories = JSON.parse(gunzipSync(readFileSync(new URL(set, folder))).toString()).map(
    ({ workflowId, history }) => ({
      workflowId,
      history: proto.temporal.api.history.v1.History.decode(Buffer.from(history, 'base64')),
    }),
  );
  const workflowBundle = { code: change(readFileSync(WORKFLOW_BUNDLE, 'utf8')) };
  const results = await collect(Worker.runReplayHistories({ workflowBundle }, histories));
  expect(results.length).toBeGreaterThan(8);
  return results.flatMap(({ workflowId, error }) => (error ? `${workflowId}: ${error.message}` : []));
}

test.each(sets)("today's interpreter replays the histories in %s", async (set) => {
  expect(await failures(set)).toEqual([]);
});

test('an interpreter that schedules other work does not', async () => {
  const changed = await failures(sets[0], (code) =>
    code.replace('local: terms.local, localBatch', 'local: false, localBatch'),
  );
  expect(changed.join()).toMatch(/tour: .*ondeterminism/);
});
