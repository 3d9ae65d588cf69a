import assert from 'node:assert/strict';
import { Client, Connection } from '@temporalio/client';
import { connect } from '../../../dist/client/index.js';
import { createWorker } from '../../../dist/worker/index.js';
import { answerParent, settingsFromParent } from '../../child.js';
import { median } from '../../figures.js';
import { folderBytes, historyOf } from '../../stored.js';
import * as graphs from '../graphs.js';
import { timeLaunch } from '../launch.js';
import { timeRuns } from '../work.js';

const settings = settingsFromParent();
const worker = await createWorker({ ...settings, graphs: Object.values(graphs) });
const client = await connect(settings);
const temporal = new Client({ connection: await Connection.connect({ address: settings.address }) });

async function runs(work) {
  const blobsBefore = folderBytes(settings.blobs);
  const { ms, id } = await timeRuns(work, async (graph, input, id) =>
    (await client.start(graph, input, { id })).result(),
  );
  const { bytes, events } = await historyOf(temporal, id);
  return { ms, events, history: bytes, bytes: bytes + folderBytes(settings.blobs) - blobsBefore };
}

async function stream({ input }) {
  const delays = [];
  for await (const event of (await client.start('streaming', input)).events()) {
    const now = performance.now();
    if (event.type === 'text') for (const emitted of event.text.trim().split(' ')) delays.push(now - Number(emitted));
  }
  assert.equal(delays.filter((delay) => delay > 0).length, input.tokens);
  return { ms: median(delays) };
}

function launch() {
  return timeLaunch('perdure', settings, (taskQueue) => client.start('loop', { steps: 1 }, { taskQueue }));
}

answerParent((work) => ({ runs, stream, launch })[work.kind](work));
await worker.run();
