import { randomUUID } from 'node:crypto';
import { COUNT, OBJECT, type Rule, TEXT } from '../../base/option-rules.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire, WireObject } from '../../base/values/wire.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import type { RunContext } from '../../graph/context/node-context.ts';
import { definitionOf, type Graph } from '../../graph/graph.ts';
import { BREAKPOINT_RULES, type Breakpoints, PRIORITY } from '../../graph/graph-options.ts';
import { encodeUpdate } from '../../graph/state/update.ts';
import type { Session } from '../session.ts';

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
export const START_RULES = { ...SETTINGS_RULES, id: ID, context: OBJECT, taskQueue: TEXT };

export function nameOfGraph(graph: Graph | string): string {
  return typeof graph === 'string' && graph.trim() !== '' ? graph : definitionOf(graph as Graph).name;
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
