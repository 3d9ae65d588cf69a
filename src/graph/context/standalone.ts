import { randomUUID } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import type { NodeContext, RunContext } from './node-context.ts';
import type { Store } from './store.ts';

/** Any part of a node's `ctx`. */
export interface PartialContext extends Partial<Omit<NodeContext, 'context'>> {
  readonly context?: RunContext | Readonly<Record<string, unknown>>;
}

/** A `ctx` for code that no worker runs. Later parts stand over earlier ones, and what none gives does nothing. */
export function standaloneContext(...parts: (PartialContext | undefined)[]): NodeContext {
  const given = parts.flatMap((part) => Object.entries(part ?? {})).filter(([, value]) => value !== undefined);
  return {
    graph: 'standalone',
    runId: randomUUID(),
    node: 'standalone',
    step: 1,
    attempt: 1,
    idempotencyKey: randomUUID(),
    signal: new AbortController().signal,
    context: {},
    errors: [],
    log: { debug: ignore, info: ignore, warn: ignore, error: ignore },
    store: NO_STORE,
    resource({ name }) {
      const message = `Outside a run, resource "${name}" is not open. Give the call { resource: () => value }.`;
      throw new PerdureError('INVALID_CONFIGURATION', message);
    },
    usage: {},
    emit: ignore,
    addUsage: ignore,
    annotate: ignore,
    addContext: ignore,
    ...Object.fromEntries(given),
  };
}

/** A store that forgot what it was given would lose it unnoticed. */
const NO_STORE: Store = { put: refuse, get: refuse, delete: refuse, list: refuse, search: refuse };

function refuse(): never {
  throw new PerdureError(
    'INVALID_CONFIGURATION',
    'Outside a run there is no store. Give the call { store: client.store(tenantId) }, or in a test, testStore().',
  );
}

function ignore(): void {}
