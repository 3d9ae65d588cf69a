import { Client, Connection } from '@temporalio/client';

export async function withClient<T>(address: string, use: (client: Client) => Promise<T>): Promise<T> {
  // A pool of its own, so that it does not inherit an earlier connection's backoff from a restarted server.
  const connection = await Connection.connect({ address, channelArgs: { 'grpc.use_local_subchannel_pool': 1 } });
  return use(new Client({ connection })).finally(() => connection.close());
}

export async function startRun(address: string, workflowId: string): Promise<void> {
  await withClient(address, (client) => client.workflow.start('idle', { workflowId, taskQueue: 'unserved' }));
}

export function statusOfRun(address: string, workflowId: string): Promise<string> {
  return withClient(address, async (client) => (await client.workflow.getHandle(workflowId).describe()).status.name);
}
