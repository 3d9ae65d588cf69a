import type { ThreadSummary } from '../../../client/internal.ts';
import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { formatTime, table } from '../output/text.ts';
import { withClient } from '../with-client.ts';

export default function threadList(given: CommonFlags & { graph?: string; tenant?: string }): Promise<void> {
  return withClient(given, async (client) => {
    const threads: ThreadSummary[] = [];
    for await (const thread of client.threads({ graph: given.graph, tenantId: given.tenant })) threads.push(thread);
    const rows = threads.map(({ graph, id, startedAt }) => [graph, id, formatTime(startedAt)]);
    show(given, threads, rows.length > 0 ? table([['GRAPH', 'THREAD', 'STARTED'], ...rows]) : 'No threads.');
  });
}
