import type { CommonFlags } from '../options.ts';
import { show } from '../output/streams.ts';
import { formatTime, table } from '../output/text.ts';
import { withClient } from '../with-client.ts';

export default function checkpoints(given: CommonFlags & { id: string }): Promise<void> {
  return withClient(given, async (client) => {
    const all = await client.run(given.id).checkpoints();
    const rows = all.map(({ id, step, cause, at, changed, next }) => [
      id,
      String(step),
      cause,
      formatTime(at),
      changed.join(', '),
      [...new Set(next)].join(', '),
    ]);
    const heading = ['CHECKPOINT', 'STEP', 'CAUSE', 'AT', 'CHANGED', 'NEXT'];
    show(given, all, all.length > 0 ? table([heading, ...rows]) : 'No checkpoints: no worker has taken the input.');
  });
}
