import type { Context } from '@temporalio/activity';
import { errorFromData } from '../../base/errors/error-data.ts';
import { redactFields } from '../../base/errors/redact.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import { traitsOf } from '../../core/protocol/actions.ts';
import type { Request } from '../../core/protocol/request.ts';
import type { Effect } from '../../core/waits/journal.ts';
import { withoutWaits } from '../../graph/context/durable.ts';
import type { Logger, NodeContext } from '../../graph/context/node-context.ts';
import type { Backend } from '../../platform/storage/store/backend.ts';
import { TenantStore } from '../../platform/storage/store/tenant-store.ts';
import { traceFields } from '../../platform/telemetry/spans.ts';
import type { Attempt } from '../attempt/attempt.ts';
import { noteEffect } from '../durable/step.ts';
import { idempotencyKey } from './idempotency-key.ts';
import { METADATA_ROOM, type Notebook } from './notes.ts';
import { contextFrom } from './run-context.ts';

export const NO_WAITS: ReturnType<typeof withoutWaits> = withoutWaits(
  "works only in a function node's own code, and not in a router, a hook or a fallback.",
);

/** The `ctx` of any user code. A function node's own also takes steps and waits: see `durable/durable-context.ts`. */
export function nodeContext(
  activity: Context,
  { graph, name }: Served,
  request: Request,
  attempt: Attempt,
  notebook: Notebook,
  { backend, resource }: { backend: Backend } & Pick<NodeContext, 'resource'>,
): NodeContext {
  const { step, action, uid } = request;
  const runId = runIdOf(activity, request);
  const place = { graph: graph.name, runId, node: name, step, attempt: attempt.number };
  const context = contextFrom(request.context);
  const { tenantId, userId, correlationId } = context;
  const logAt =
    (level: keyof Logger): Logger['info'] =>
    (message, fields) =>
      activity.log[level](message, { ...fields, ...place, tenantId, userId, correlationId, ...traceFields() });
  const log = { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };
  const { finishes } = traitsOf(request);
  return {
    graph: graph.name,
    runId,
    node: name,
    step: step as NodeContext['step'],
    stepNumber: step,
    ...NO_WAITS,
    attempt: attempt.number,
    // These two cost more than all the rest of a short node, so they are made only for one that uses them.
    get idempotencyKey() {
      const task = { step, node: name, send: request.send };
      const isNodes = action === undefined || action === 'recover' || action === 'checkAsked';
      return isNodes ? idempotencyKey(uid, task, undefined, request.restarts) : idempotencyKey(uid, task, action);
    },
    get signal() {
      return attempt.signal;
    },
    context,
    log,
    store: new TenantStore(backend, tenantId),
    resource,
    errors: (request.errors ?? []).map(errorFromData),
    usage: Object.freeze({ ...request.usage }),
    ...(finishes ? effectsOn(attempt, notebook) : tooEarly(action === 'checkAsked' ? undefined : log)),
  };
}

/** A notice runs in a workflow of its own. */
export function runIdOf({ info }: Context, request: Request): string {
  return request.action === 'notify' ? request.source.id : (info.workflowExecution?.workflowId ?? '');
}

type Effects = Pick<NodeContext, Effect>;

/** What a node adds beside its writes. A step that does so keeps it, to do so again in later passes. */
export function effectsOn(output: Pick<Attempt, 'emit'>, notebook: Notebook): Effects {
  return {
    emit(item) {
      output.emit(item);
      noteEffect('emit', () => item);
    },
    addUsage(amounts) {
      notebook.addUsage(amounts);
      noteEffect('addUsage', () => ({ ...amounts }));
    },
    annotate(fields) {
      notebook.annotate(fields);
      noteEffect('annotate', () => redactFields({ ...fields }, METADATA_ROOM));
    },
    addContext(keys) {
      notebook.addContext(keys);
      noteEffect('addContext', () => ({ ...keys }));
    },
  };
}

function tooEarly(log: Logger | undefined): Effects {
  const warn = (what: Effect) => (): void => log?.warn(`ctx.${what} works only in code that finishes a node.`);
  return { emit: warn('emit'), addUsage: warn('addUsage'), annotate: warn('annotate'), addContext: warn('addContext') };
}
