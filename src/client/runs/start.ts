import { randomUUID } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError, type WorkflowOptions } from '@temporalio/client';
import { PerdureError } from '../../base/errors/perdure-error.ts';
import { COUNT, checkOptions, NAME, OBJECT, type Rule, TEXT } from '../../base/option-rules.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import { priorityFor, startMemo, tenantAttributes, tenantOf } from '../../core/protocol/labels.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import { MAILBOX_PREFIX } from '../../core/protocol/names.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { BREAKPOINT_RULES, type Breakpoints, PRIORITY } from '../../graph/graph-options.ts';
import { encodeUpdate } from '../../graph/state/update.ts';
import { traceLaunch } from '../../platform/telemetry/launch-span.ts';
import { hasSearchAttributes } from '../listing/search-attributes.ts';
import type { Session } from '../session.ts';
import { THREAD_PREFIX } from '../threads/thread-id.ts';

/** What any new run can be told, whether it is started, forked, resumed or sent to a thread. */
export interface RunSettings<Node extends string = string> extends Breakpoints<Node> {
  /** In place of the graph's. */
  maxSteps?: number;
  /** From 1 to 5, and 3 unless set. When tasks queue up, those with a lower number go first. */
  priority?: number;
}

export interface StartOptions<Context = unknown, Node extends string = string> extends RunSettings<Node> {
  /** Starting again with the same id gives the run that has it, ended or not. A random one unless set. */
  id?: string;
  /** Who and what the run is for. It is laid over the client's, and every node gets it as `ctx.context`. */
  context?: RunContext & Partial<Context> & Record<string, unknown>;
  /** In place of the client's. */
  taskQueue?: string;
}

export const ID: Rule = [
  (value) => TEXT[0](value) && String(value).length <= 200 && !/[\p{Cc}\p{Cs}]/u.test(String(value)),
  'one line of at most 200 characters',
];
export const TENANT: Rule = [
  (value) => TEXT[0](value) && String(value).length <= 256 && !/\p{Cs}/u.test(String(value)),
  'text of at most 256 characters',
];
export const SETTINGS_RULES = { maxSteps: COUNT, priority: PRIORITY, ...BREAKPOINT_RULES };
export const START_RULES = { ...SETTINGS_RULES, id: ID, context: OBJECT, taskQueue: NAME };

export function nameOfGraph(graph: Graph | string): string {
  if (typeof graph !== 'string' || graph.trim() === '') return definitionOf(graph as Graph).name;
  checkOptions('The call', { graph }, { graph: NAME });
  return graph;
}

export function freshId(graph: string): string {
  return `${graph}-${randomUUID().replaceAll('-', '').slice(-12)}`;
}

/** The input after the graph's own `prepareInput`. A graph that is known by its name alone has no code here. */
export async function prepareInput(graph: Graph | string, input: unknown): Promise<unknown> {
  const prepare = typeof graph === 'string' ? undefined : definitionOf(graph).prepareInput;
  return prepare ? prepare(input === undefined ? {} : input) : input;
}

export function encodeInput(session: Session, input: unknown): Promise<Wire> {
  return session.fitValue(encodeUpdate(input === undefined ? {} : input, 'INVALID_INPUT'), "The run's input");
}

export function toSettings({ maxSteps, priority, interruptBefore, interruptAfter }: RunSettings): Launch {
  return encode({ maxSteps, priority, interruptBefore, interruptAfter }, 'INVALID_INPUT') as Launch;
}

export function toLaunch(session: Session, options: StartOptions): Launch {
  const [defaults, own] = [session.context, options.context].map((keys) =>
    encode({ ...keys }, 'INVALID_INPUT', ['context']),
  );
  const context = { ...(defaults as WireObject), ...(own as WireObject) };
  return { ...toSettings(options), ...(Object.keys(context).length > 0 && { context }) };
}

/** How a new run is labelled for listings, and ranked in its task queue. */
export async function labelsFor(
  session: Session,
  launch: Launch,
): Promise<Pick<WorkflowOptions, 'memo' | 'typedSearchAttributes' | 'priority'>> {
  const context = launch.perdure?.from?.context ?? launch.context;
  const tenant = tenantOf(context);
  return {
    memo: startMemo(context),
    typedSearchAttributes: tenantAttributes(tenant, tenant !== undefined && (await hasSearchAttributes(session))),
    priority: priorityFor(launch.priority, context),
  };
}

export interface NewExecution {
  graph: string;
  id: string;
  taskQueue: string;
  input: Wire;
  launch: Launch;
}

/** Starts a run's workflow, unless that id has one. A resumed run takes over the id of its own failed execution. */
export async function startExecution(session: Session, run: NewExecution): Promise<void> {
  const { previous, from } = run.launch.perdure ?? {};
  // A subgraph's id is its parent's and then a slash, so the bare word could reach a thread's too.
  if (`${run.id}/`.startsWith(THREAD_PREFIX))
    throw new PerdureError('RUN_ID_TAKEN', `Id "${run.id}" is kept for threads. Choose another.`);
  if (run.id.startsWith(MAILBOX_PREFIX))
    throw new PerdureError('RUN_ID_TAKEN', `Id "${run.id}" is kept for signals' keys. Choose another.`);
  const verb = previous ? 'resume' : from ? 'fork' : 'start';
  return traceLaunch(verb, run, (launch) => startWorkflow(session, { ...run, launch }));
}

async function startWorkflow(session: Session, { graph, id, taskQueue, input, launch }: NewExecution): Promise<void> {
  const { workflow } = session.temporal;
  const labels = await labelsFor(session, launch);
  await session.about(id, async () => {
    try {
      await workflow.start(graph, {
        workflowId: id,
        taskQueue,
        args: Object.keys(launch).length > 0 ? [input, launch] : [input],
        ...labels,
        workflowIdReusePolicy: launch.perdure?.previous ? 'ALLOW_DUPLICATE_FAILED_ONLY' : 'REJECT_DUPLICATE',
      });
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      const { type, memo } = await workflow.getHandle(id).describe();
      // Handing back another tenant's run would hand over its data.
      const owner =
        type !== graph
          ? `a run of "${type}"`
          : memo?.perdureTenant !== labels.memo?.perdureTenant && "another tenant's run";
      if (owner) throw new PerdureError('RUN_ID_TAKEN', `Id "${id}" belongs to ${owner}. Choose another.`);
    }
  });
}
