import { Client, Connection } from '@temporalio/client';
import { answerParent, settingsFromParent } from '../../child.js';
import { historyOf } from '../../stored.js';
import { timeLaunch } from '../launch.js';
import { createTemporalWorker } from '../temporal-worker.js';
import { timeRuns } from '../work.js';

const settings = { address: settingsFromParent().address, taskQueue: 'by-hand' };
const worker = await createTemporalWorker(settings);
const client = new Client({ connection: await Connection.connect({ address: settings.address }) });

async function runs(work) {
  const { ms, id } = await timeRuns(work, (type, input, workflowId) =>
    client.workflow.execute(type, { workflowId, taskQueue: settings.taskQueue, args: [input] }),
  );
  const { bytes, events } = await historyOf(client, id);
  return { ms, events, history: bytes, bytes };
}

function launch() {
  return timeLaunch('temporal', settings, (taskQueue) =>
    client.workflow.start('loop', { workflowId: taskQueue, taskQueue, args: [{ steps: 1 }] }),
  );
}

answerParent((work) => ({ runs, launch })[work.kind](work));
await worker.run();
