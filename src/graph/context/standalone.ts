import { randomUUID } from 'node:crypto';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { type StepFunction, withoutWaits } from './durable.ts';
import type { NodeContext, RunContext } from './node-context.ts';
import { stepAndNumber } from './released-step.ts';
import type { Store } from './store.ts';

/** Any part of a node's `ctx`. */
export interface PartialContext extends Partial<Omit<NodeContext, 'context' | 'step'>> {
  readonly step?: NodeContext['step'] | number;
  readonly context?: RunContext | Readonly<Record<string, unknown>>;
}

/** A `ctx` for code that no worker runs. Later parts stand over earlier ones, and what none gives does nothing. */
export function standaloneContext(...parts: (PartialContext | undefined)[]): NodeContext {
  const given = parts.flatMap((part) => Object.entries(part ?? {})).filter(([, value]) => value !== undefined);
  const ctx: NodeContext = {
    graph: 'standalone',
    runId: randomUUID(),
    node: 'standalone',
    stepNumber: 1,
    ...withoutWaits('needs a run. Call this from a node, or in a test, give runNode() stand-ins.'),
    step: 1 as NodeContext['step'],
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
  if (typeof ctx.step === 'function') return ctx;
  // Nothing records a step here, so it simply runs.
  const stepNumber = given.some(([key]) => key === 'step') ? ctx.step : ctx.stepNumber;
  const take: StepFunction = async (_name, work) => work({ idempotencyKey: randomUUID(), signal: ctx.signal });
  return { ...ctx, stepNumber, step: stepAndNumber(take, stepNumber) };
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
