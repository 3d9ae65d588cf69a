import { type Run, type SendOptions, threadWorkflowId } from '../../../client/internal.ts';
import type { ExitCode } from '../exit-codes.ts';
import { handOver, type WaitFlags } from '../follow/hand-over.ts';
import { readStart, type StartFlags } from '../input/start-options.ts';
import { withClient } from '../with-client.ts';
import { needingWorker } from '../workers.ts';

type Given = WaitFlags & StartFlags & Pick<SendOptions, 'ifBusy'> & { graph: string; thread: string; tenant?: string };

export default async function threadSend(given: Given): Promise<ExitCode> {
  const { graph, thread: id, tenant: tenantId, ifBusy } = given;
  const { input, options } = await readStart(given);
  return withClient(given, async (client, session) => {
    const send = (): Promise<Run> =>
      client.thread(graph, id, { tenantId }).send(input as object, { ...options, ifBusy });
    const place = { id: threadWorkflowId({ graph, id, tenantId }), queue: session.taskQueue };
    const run = await (ifBusy === 'reject' ? needingWorker(session, given, place, send) : send());
    return handOver(session, given, run);
  });
}
