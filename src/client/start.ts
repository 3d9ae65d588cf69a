import { randomUUID } from 'node:crypto';
import { WorkflowExecutionAlreadyStartedError } from '@temporalio/client';
import { PerdureError } from '../errors/perdure-error.ts';
import { definitionOf, type Graph } from '../graph/graph.ts';
import { BREAKPOINT_RULES, type Breakpoints } from '../graph/graph-options.ts';
import type { RunContext } from '../graph/node-context.ts';
import { COUNT, OBJECT, type Rule, TEXT } from '../graph/option-rules.ts';
import { encode } from '../values/encode.ts';
import { encodeUpdate } from '../values/update.ts';
import type { Wire } from '../values/wire.ts';
import type { Launch } from '../workflows/protocol/launch.ts';
import { STATUS_MEMO } from '../workflows/protocol/names.ts';
import type { Session } from './session.ts';

/** What any new run can be told, whether it is started, forked, resumed or sent to a thread. */
export interface RunSettings<Node extends string = string> extends Breakpoints<Node> {
  /** In place of the graph's. */
  maxSteps?: number;
}

export interface StartOptions<Context = unknown, Node extends string = string> extends RunSettings<Node> {
  /** Starting again with the same id gives the run that has it, ended or not. A random one unless set. */
  id?: string;
  /** Who and what the run is for. Every node gets it as `ctx.context`. */
  context?: RunContext & Context;
  /** In place of the client's. */
  taskQueue?: string;
}

export const ID: Rule = [
  (value) => TEXT[0](value) && String(value).length <= 200 && !/\p{Cc}/u.test(String(value)),
  'one line of at most 200 characters',
];
export const SETTINGS_RULES = { maxSteps: COUNT, ...BREAKPOINT_RULES };
export const START_RULES = { ...SETTINGS_RULES, id: ID, context: OBJECT, taskQueue: TEXT };

export function nameOfGraph(graph: Graph | string): string {
  return typeof graph === 'string' && graph.trim() !== '' ? graph : definitionOf(graph as Graph).name;
}

export function freshId(graph: string): string {
  return `${graph}-${randomUUID().replaceAll('-', '').slice(-12)}`;
}

export function encodeInput(session: Session, input: unknown): Promise<Wire> {
  return session.fitValue(encodeUpdate(input ?? {}, 'INVALID_INPUT'), "The run's input");
}

export function toLaunch({ maxSteps, interruptBefore, interruptAfter, context }: StartOptions): Launch {
  const launch = { maxSteps, interruptBefore, interruptAfter, context };
  return encode(launch, 'INVALID_INPUT') as Launch;
}

export interface NewExecution {
  graph: string;
  id: string;
  taskQueue: string;
  input: Wire;
  launch: Launch;
}

/** Starts a run's workflow, unless that id has one. A resumed run takes over the id of its own failed execution. */
export async function startExecution(
  session: Session,
  { graph, id, taskQueue, input, launch }: NewExecution,
): Promise<void> {
  const { workflow } = session.temporal;
  await session.about(id, async () => {
    try {
      await workflow.start(graph, {
        workflowId: id,
        taskQueue,
        args: Object.keys(launch).length > 0 ? [input, launch] : [input],
        memo: { [STATUS_MEMO]: 'running' },
        workflowIdReusePolicy: launch.perdure?.previous ? 'ALLOW_DUPLICATE_FAILED_ONLY' : 'REJECT_DUPLICATE',
      });
    } catch (error) {
      if (!(error instanceof WorkflowExecutionAlreadyStartedError)) throw error;
      const { type } = await workflow.getHandle(id).describe();
      if (type !== graph)
        throw new PerdureError('RUN_ID_TAKEN', `Id "${id}" belongs to a run of "${type}". Choose another.`);
    }
  });
}
