import assert from 'node:assert/strict';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Client, Connection } from '@temporalio/client';
import { connect } from '../../dist/client/index.js';
import { startThrowawayServer } from '../../dist/platform/embedded-server/throwaway-server.js';
import { settingsFor } from '../../dist/testing/test-environment.js';
import { startChild } from '../child.js';
import { folderBytes, historyOf } from '../stored.js';
import { Effects, now } from './effects.js';

/** A case that has logged no effect and has not ended for this long is taken to hang. */
const STALL_MINUTES = 15;

/** Runs `work` with a durable server of its own, a client, and two worker processes with no setting changed. */
export async function withRig(work) {
  const server = await startThrowawayServer({ durable: true });
  const settings = settingsFor(server);
  const effectsFile = join(dirname(server.databaseFile), 'effects.jsonl');
  const effects = new Effects(effectsFile);
  const workers = new Set();
  const over = new AbortController();
  const pause = (ms) => sleep(ms, undefined, { signal: over.signal });
  const client = await connect(settings);
  const temporal = new Client({ connection: await Connection.connect({ address: server.address }) });
  let killedPeak = 0;

  async function addWorker() {
    workers.add(await startChild(new URL('worker.js', import.meta.url), { ...settings, effects: effectsFile }));
  }

  const rig = {
    client,
    temporal,
    effects,
    async until(condition) {
      while (!(await condition())) await pause(10);
    },
    /** Once `count` tasks have begun, kills the worker that began the latest, and starts another in its place. */
    async killAfter(count) {
      await rig.until(() => effects.refresh().starts.length >= count);
      const worker = [...workers].find(({ pid }) => pid === effects.starts.at(-1).pid);
      killedPeak = await worker.ask({});
      await worker.kill();
      const killed = { pid: worker.pid, at: now() };
      workers.delete(worker);
      await addWorker();
      return killed;
    },
    /** Waits for a run's result while a worker is killed, and checks that the kill came before the run's end. */
    async resultDespiteKill(run, count) {
      const ending = run.result().then((result) => ({ result, endedAt: now() }));
      const [{ result, endedAt }, killed] = await Promise.all([ending, rig.killAfter(count)]);
      assert.ok(killed.at < endedAt, 'The run ended before its worker was killed.');
      return { result, killed };
    },
    async peakMemory() {
      return Math.max(killedPeak, ...(await Promise.all([...workers].map((worker) => worker.ask({})))));
    },
    blobBytes: () => folderBytes(server.blobDirectory),
    history: (id) => historyOf(temporal, id),
  };

  async function failOnStall() {
    for (let seen = -1; seen < effects.refresh().starts.length; await pause(STALL_MINUTES * 60_000)) {
      seen = effects.starts.length;
    }
    throw new Error(`No task has begun for ${STALL_MINUTES} minutes.`);
  }

  try {
    await addWorker();
    await addWorker();
    return await Promise.race([work(rig), failOnStall()]);
  } finally {
    over.abort();
    await Promise.all([...workers].map((worker) => worker.kill()));
    await Promise.all([client.close(), temporal.connection.close()]);
    await server.stop();
  }
}
