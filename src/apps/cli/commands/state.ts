import type { CommonFlags } from '../options.ts';
import { valueToJson } from '../output/json.ts';
import { print } from '../output/streams.ts';
import { withClient } from '../with-client.ts';

export default function state(given: CommonFlags & { id: string; checkpoint?: string }): Promise<void> {
  return withClient(given, async (client) => print(valueToJson(await client.run(given.id).state(given.checkpoint))));
}
