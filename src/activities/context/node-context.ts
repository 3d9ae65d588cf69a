import { createHash } from 'node:crypto';
import type { Context } from '@temporalio/activity';
import { errorFromData } from '../../base/errors/error-data.ts';
import type { Served } from '../../core/fit/catalogue.ts';
import type { TaskName } from '../../core/machine/task.ts';
import { traitsOf } from '../../core/protocol/actions.ts';
import type { Request } from '../../core/protocol/request.ts';
import type { Logger, NodeContext } from '../../graph/context/node-context.ts';
import type { Backend } from '../../platform/storage/store/backend.ts';
import { TenantStore } from '../../platform/storage/store/tenant-store.ts';
import { traceFields } from '../../platform/telemetry/spans.ts';
import type { Attempt } from '../attempt/attempt.ts';
import type { Notebook } from './notes.ts';
import { contextFrom } from './run-context.ts';

export function nodeContext(
  activity: Context,
  { graph, name }: Served,
  request: Request,
  attempt: Attempt,
  notebook: Notebook,
  { backend, resource }: { backend: Backend } & Pick<NodeContext, 'resource'>,
): NodeContext {
  const { step, action, uid } = request;
  const runId = activity.info.workflowExecution?.workflowId ?? '';
  const place = { graph: graph.name, runId, node: name, step, attempt: attempt.number };
  const context = contextFrom(request.context);
  const { tenantId, userId, correlationId } = context;
  const logAt =
    (level: keyof Logger): Logger['info'] =>
    (message, fields) =>
      activity.log[level](message, { ...fields, ...place, tenantId, userId, correlationId, ...traceFields() });
  const log = { debug: logAt('debug'), info: logAt('info'), warn: logAt('warn'), error: logAt('error') };
  const { finishes } = traitsOf(request);
  const tooEarly = (what: string) => (): void => log.warn(`ctx.${what} works only in code that finishes a node.`);
  return {
    graph: graph.name,
    runId,
    node: name,
    step,
    attempt: attempt.number,
    // These two cost more than all the rest of a short node, so they are made only for one that uses them.
    get idempotencyKey() {
      return idempotencyKey(uid, { step, node: name, send: request.send }, action === 'recover' ? undefined : action);
    },
    get signal() {
      return attempt.signal;
    },
    context,
    log,
    store: new TenantStore(backend, tenantId),
    resource,
    errors: (request.errors ?? []).map(errorFromData),
    emit: finishes ? (item) => attempt.emit(item) : tooEarly('emit'),
    usage: Object.freeze({ ...request.usage }),
    addUsage: finishes ? (amounts) => notebook.addUsage(amounts) : tooEarly('addUsage'),
    annotate: finishes ? (fields) => notebook.annotate(fields) : tooEarly('annotate'),
    addContext: finishes ? (keys) => notebook.addContext(keys) : tooEarly('addContext'),
  };
}

/** A version 8 UUID, which is the form that the most services accept as a key. */
export function idempotencyKey(uid: string, { step, node, send }: TaskName, action: string | undefined): string {
  const hex = createHash('sha256')
    .update(JSON.stringify([uid, step, node, send, action]))
    .digest('hex');
  return hex.replace(/^(.{8})(.{4}).(.{3}).(.{3})(.{12}).*/, '$1-$2-8$3-8$4-$5');
}
