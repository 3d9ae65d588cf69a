import { type Duration, toMilliseconds } from '../base/duration.ts';
import { type Definition, END, type NodeDefinition, type NodeKind, START, withSubgraphs } from './definition.ts';

/** What to do when a run would end with a join half filled. */
export type IfIncomplete = 'fail' | 'run' | 'skip';

/** How an activity is scheduled. Times are in milliseconds; what is left out has its default. */
export interface Policy {
  taskQueue?: string;
  race?: string;
  timeout?: number;
  heartbeatTimeout?: number;
  /** In place of the usual default for `retry.maximumAttempts`. */
  defaultAttempts?: number;
  retry?: {
    /** 0 is no limit, as in Temporal. */
    maximumAttempts?: number;
    initialInterval?: number;
    backoffCoefficient?: number;
    maximumInterval?: number;
    nonRetryableErrorTypes?: string[];
  };
}

export interface NodePlan extends Policy {
  kind: NodeKind;
  /** The targets of its plain edges. */
  next?: string[];
  routers?: number;
  /** Whether it routes by command. */
  commands?: boolean;
  defer?: boolean;
  local?: boolean;
  /** The keys that a steering message may write before it runs. */
  steeredBy?: string[];
  /** Whether a send to it carries the state, as it does anyway to a node that has routers. */
  sendsSeeState?: boolean;
  maxConcurrency?: number;
  /** How long its question stays open. */
  deadline?: number;
  /** For a graph node, the name of that graph. */
  subgraph?: string;
}

export interface JoinPlan {
  from: string[];
  to: string;
  ifIncomplete: IfIncomplete;
}

/** A graph as plain data. A run records it first of all, and follows that record whatever is deployed later. */
export interface Plan {
  graph: string;
  /** The version of the state's shape, for `migrate`. */
  version: number;
  maxSteps: number;
  /** How long a run may take. */
  deadline?: number;
  /** `START` is among them. */
  nodes: Record<string, NodePlan>;
  joins?: JoinPlan[];
  /** Whether the result needs user code. */
  output?: boolean;
  priority?: number;
  /** Whether any error policy or `onError` hook applies, and any `onFinish` hook. */
  recovers?: boolean;
  finishes?: boolean;
  interruptBefore?: string[];
  interruptAfter?: string[];
  /** By activity type: every node that can be undone, in subgraphs too. */
  compensations?: Record<string, Policy>;
}

export function activityType(graph: string, node: string): string {
  return `${graph}.${node}`;
}

export function makePlan(graph: Definition): Plan {
  const exits = (name: string): Pick<NodePlan, 'next' | 'routers'> => ({
    next: some(
      graph.edges.filter(({ from, to }) => from.length === 1 && from[0] === name && to !== END).map(({ to }) => to),
    ),
    routers: graph.routers.filter(({ from }) => from === name).length || undefined,
  });
  const compensations = withSubgraphs([graph]).flatMap(({ name, nodes }) =>
    nodes.flatMap((node) =>
      node.kind === 'function' && node.compensate ? [[activityType(name, node.name), policyOf(node)] as const] : [],
    ),
  );
  return {
    graph: graph.name,
    version: graph.version,
    maxSteps: graph.maxSteps,
    deadline: milliseconds(graph.deadline),
    nodes: Object.fromEntries([
      [START, { kind: 'function', ...exits(START) }],
      ...graph.nodes.map((node) => [node.name, { ...exits(node.name), ...nodePlan(node), ...noRetry(node, graph) }]),
    ]),
    joins: some(
      graph.edges
        .filter(({ from }) => from.length > 1)
        .map(({ from, to, ifIncomplete = 'fail' }) => ({ from: [...from], to, ifIncomplete })),
    ),
    output: graph.output ? true : undefined,
    interruptBefore: some(graph.interruptBefore),
    interruptAfter: some(graph.interruptAfter),
    compensations: compensations.length > 0 ? Object.fromEntries(compensations) : undefined,
  };
}

function nodePlan(node: NodeDefinition): NodePlan {
  const commands = node.ends?.length ? true : undefined;
  const { kind, defer, maxConcurrency, sendsSeeState } = node;
  const plan = { kind, ...policyOf(node), commands, defer, maxConcurrency, sendsSeeState };
  if (node.kind === 'human') return { ...plan, timeout: undefined, deadline: plan.timeout };
  return node.kind === 'graph'
    ? { ...plan, subgraph: node.graph.name }
    : { ...plan, local: node.local, steeredBy: some(node.steeredBy ?? []) };
}

/** The server would retry a timeout with no code of ours there to stop it. */
function noRetry(node: NodeDefinition, graph: Definition): Policy {
  return (node.onError ?? graph.onError) === 'propagate' ? { retry: { maximumAttempts: 1 } } : {};
}

function policyOf(node: NodeDefinition): Policy {
  const { retry } = node;
  return {
    taskQueue: node.taskQueue,
    race: node.race,
    timeout: node.kind === 'graph' || typeof node.timeout === 'function' ? undefined : milliseconds(node.timeout),
    heartbeatTimeout: node.kind === 'function' ? milliseconds(node.heartbeatTimeout) : undefined,
    defaultAttempts: node.defaultAttempts,
    retry: retry && {
      ...retry,
      maximumAttempts: retry.maximumAttempts === Number.POSITIVE_INFINITY ? 0 : retry.maximumAttempts,
      initialInterval: milliseconds(retry.initialInterval),
      maximumInterval: milliseconds(retry.maximumInterval),
      nonRetryableErrorTypes: some(retry.nonRetryableErrorTypes ?? []),
    },
  };
}

function milliseconds(duration: Duration | undefined): number | undefined {
  return duration === undefined ? undefined : toMilliseconds(duration);
}

/** Empty lists are left out, so that the plan in history is short and reads well. */
function some<T>(list: readonly T[]): T[] | undefined {
  return list.length > 0 ? [...list] : undefined;
}
