import type { ListOptions, RunSummary } from '../../../client/internal.ts';
import type { CommonFlags } from '../options.ts';
import { note, show } from '../output/streams.ts';
import { formatTime, oneLine, table } from '../output/text.ts';
import { withClient } from '../with-client.ts';

export default function list(
  given: CommonFlags & ListOptions & { limit: number; all?: boolean; tenant?: string },
): Promise<void> {
  return withClient(given, async (client) => {
    const runs: RunSummary[] = [];
    let more = false;
    for await (const run of client.list({ graph: given.graph, status: given.status, tenantId: given.tenant })) {
      more = !given.all && runs.length === given.limit;
      if (more) break;
      runs.push(run);
    }
    const rows = runs.map((run) => [
      run.id,
      run.graph,
      run.error ? `${run.status} (unreadable)` : run.status,
      formatTime(run.startedAt),
    ]);
    show(given, runs, runs.length > 0 ? table([['ID', 'GRAPH', 'STATUS', 'STARTED'], ...rows]) : 'No runs.');
    for (const { id, error } of runs) if (error) note(oneLine(`warning: Run ${id} cannot be read. ${error.message}`));
    if (more) note('There are more. Raise --limit, or give --all.');
  });
}
