import { Progress } from '../follow/progress.ts';
import { watchWaits } from '../follow/watch-waits.ts';
import type { CommonFlags } from '../options.ts';
import { toJson } from '../output/json.ts';
import { note, print, printInline } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function events(given: CommonFlags & { id: string; after?: string }): Promise<void> {
  return withClient(given, async (client, session) => {
    const run = client.run(given.id);
    const progress = new Progress(printInline);
    const left = new AbortController();
    void watchWaits(session, given, run, { say: note, signal: left.signal });
    try {
      for await (const event of run.events({ after: given.after })) {
        if (given.json) print(toJson(event, 0));
        else progress.event(event);
      }
    } finally {
      left.abort();
    }
  });
}
