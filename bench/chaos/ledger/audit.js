import { Client, Connection } from '@temporalio/client';
import { DefaultLogger, Runtime, Worker } from '@temporalio/worker';
import { historiesOf, recordsIn } from './histories.js';

/**
 * Reads every history of some jobs from the server, and replays each on `code`, the workflow bundle.
 *
 * @returns For each history, its job, its records, and why it did not replay, if it did not.
 */
export async function audit(address, jobs, code) {
  const connection = await Connection.connect({ address, channelArgs: { 'grpc.max_receive_message_length': -1 } });
  const temporal = new Client({ connection });
  const histories = [];
  async function* readAll() {
    for (const job of jobs) {
      for await (const one of historiesOf(temporal, job)) {
        histories.push({ job: job.id, ...recordsIn(one), replayError: 'it was not replayed' });
        yield one;
      }
    }
  }

  Runtime.install({ logger: new DefaultLogger('ERROR', () => {}) });
  try {
    // Verdicts come in the order of the histories.
    let index = 0;
    for await (const { error } of Worker.runReplayHistories({ workflowBundle: { code } }, readAll()))
      histories[index++].replayError = error?.message;
    return histories;
  } finally {
    await connection.close();
  }
}
