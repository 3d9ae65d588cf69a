import { z } from 'zod';
import { type Blame, parse, refusal } from '../../base/parse.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import { oversizeNotes } from '../../core/steps/notes.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import type { Definition } from '../../graph/definition.ts';

const name = z.string().min(1).max(256).optional();
const KNOWN_KEYS = z.looseObject({
  tenantId: name,
  userId: name,
  sessionId: name,
  correlationId: name,
  locale: name,
  permissions: z.array(z.string()).optional(),
});
const FIXED_KEYS = ['tenantId', 'userId'] as const;

/** The keys that Perdure itself understands, checked. */
export function knownContext(stored: Wire | undefined, blame: Blame): Promise<RunContext> {
  return parse(KNOWN_KEYS, decode(stored ?? {}), blame, ['context']);
}

/** The context as the graph's schema gives it. Keys that it does not name are kept, for subgraphs whose schemas do. */
export async function checkContext(
  graph: Definition,
  stored: Wire | undefined,
  blame: Blame,
): Promise<WireObject | undefined> {
  const known = await knownContext(stored, blame);
  const own = graph.context && (await parse(graph.context, known, blame, ['context']));
  const context = encode({ ...known, ...(own as object) }, blame.code, ['context']) as WireObject;
  const error = oversizeNotes({ context });
  if (error) throw error;
  return Object.keys(context).length > 0 ? context : undefined;
}

/** A context with keys added. Whoever started the run said whom it is for, and nothing later may say otherwise. */
export function extendContext(context: WireObject | undefined, added: WireObject, blame: Blame): WireObject {
  const changed = FIXED_KEYS.find((key) => key in added && added[key] !== context?.[key]);
  if (changed) throw refusal(blame, `"${changed}" is fixed when the run is started.`, `context.${changed}`);
  return { ...context, ...added };
}

export function contextFrom(stored: WireObject | undefined): RunContext {
  return freeze(decode(stored ?? {}) as RunContext);
}

function freeze<T>(value: T): T {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value)) return value;
  for (const field of Object.values(value)) freeze(field);
  return Object.freeze(value);
}
