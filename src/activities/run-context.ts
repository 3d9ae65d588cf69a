import { z } from 'zod';
import type { Definition } from '../graph/definition.ts';
import type { RunContext } from '../graph/node-context.ts';
import { parse, refusal } from '../graph/parse.ts';
import { decode } from '../values/decode.ts';
import { encode } from '../values/encode.ts';
import { bytesOf, formatBytes } from '../values/size.ts';
import type { Wire, WireObject } from '../values/wire.ts';

/** Every task carries the context, so it is held to a size that history can afford. */
const MAX_CONTEXT_BYTES = 16 * 1024;

const name = z.string().min(1).optional();
const KNOWN_KEYS = z.looseObject({
  tenantId: name,
  userId: name,
  sessionId: name,
  correlationId: name,
  locale: name,
  permissions: z.array(z.string()).optional(),
});

/** Keys that the graph's schema does not name are kept, for the subgraphs whose schemas do. */
export async function checkContext(graph: Definition, given: Wire | undefined): Promise<WireObject | undefined> {
  const blame = { code: 'INVALID_INPUT', subject: `The context of graph "${graph.name}"` } as const;
  const known = await parse(KNOWN_KEYS, decode(given ?? {}), blame, ['context']);
  const own = graph.context && (await parse(graph.context, known, blame, ['context']));
  const context = encode({ ...known, ...(own as object) }, blame.code, ['context']) as WireObject;
  const bytes = bytesOf(context);
  if (bytes > MAX_CONTEXT_BYTES) {
    const problem = `it is ${formatBytes(bytes)}, and the most is ${formatBytes(MAX_CONTEXT_BYTES)}. Put large values in the state.`;
    throw refusal(blame, problem, 'context');
  }
  return Object.keys(context).length > 0 ? context : undefined;
}

export function contextFrom(stored: WireObject | undefined): RunContext {
  return freeze(decode(stored ?? {}) as RunContext);
}

function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  for (const field of Object.values(value)) freeze(field);
  return Object.freeze(value);
}
