import type { CommonFlags } from '../options.ts';
import { commandLine } from '../output/command-line.ts';
import { show } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function pause(given: CommonFlags & { id: string }): Promise<void> {
  const { id } = given;
  return withClient(given, async (client) => {
    await client.run(id).pause();
    const text = `Run ${id} will pause before its next step. To go on: ${commandLine(given, 'resume', [id])}`;
    show(given, { id, requested: true }, text);
  });
}
