import { PerdureError } from '../../../base/errors/perdure-error.ts';
import type { CommonFlags } from '../options.ts';
import { valueToJson } from '../output/json.ts';
import { print } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function threadState(
  given: CommonFlags & { graph: string; thread: string; tenant?: string },
): Promise<void> {
  const { graph, thread } = given;
  return withClient(given, async (client) => {
    const state = await client.thread(graph, thread, { tenantId: given.tenant }).state();
    if (state !== undefined) return print(valueToJson(state));
    throw new PerdureError(
      'THREAD_NOT_FOUND',
      `Thread "${thread}" of "${graph}" does not exist, or has not ended a turn yet.`,
    );
  });
}
