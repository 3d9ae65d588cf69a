import { randomUUID } from 'node:crypto';
import { startChild } from '../child.js';
import { timed } from '../figures.js';

/**
 * Times a new worker process, from its launch to the result of a one-node run that was waiting for it.
 *
 * @param {(taskQueue: string) => Promise<{ result(): Promise<unknown> }>} startRun
 */
export async function timeLaunch(kind, settings, startRun) {
  const taskQueue = randomUUID();
  const run = await startRun(taskQueue);
  const script = new URL('launched-worker.js', import.meta.url);
  const { ms, value } = await timed(() =>
    Promise.all([startChild(script, { kind, settings: { ...settings, taskQueue } }), run.result()]),
  );
  await value[0].kill();
  return { ms };
}
