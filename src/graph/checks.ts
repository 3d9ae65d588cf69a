import { toMilliseconds } from '../base/duration.ts';
import { suggest } from '../base/errors/suggest.ts';
import {
  COUNT,
  DURATION,
  either,
  FLAG,
  FUNCTION,
  NAME,
  NAMES,
  OBJECT,
  optionProblems,
  type Rule,
  SCHEMA,
  TEXT,
} from '../base/option-rules.ts';
import { type Definition, END, type NodeDefinition, START, type SubgraphNode, withSubgraphs } from './definition.ts';
import { linksOf, unreachableNodes } from './diagrams/topology.ts';
import { handlerOf, POLICY } from './nodes/error-policy.ts';
import { MIDDLEWARE } from './nodes/middleware.ts';
import { ESCALATION, REMINDER, ROLES } from './questions/question.ts';

const MAX_NAME = 100;

/** Everything that is wrong with a graph's names, nodes and edges. */
export function graphProblems(graph: Definition): string[] {
  const names = graph.nodes.map(({ name }) => name);
  const graphNames = withSubgraphs([graph]).map(({ name }) => name);
  return [
    ...nameProblems('The graph name', graph.name),
    ...Object.keys(graph.channels).flatMap((key) => nameProblems('State key', key)),
    ...names.flatMap((name) => nameProblems('Node name', name)),
    ...repeated(names).map((name) => `Node "${name}" is added more than once.`),
    ...repeated(graphNames).map((name) => `Two different graphs in it are named "${name}". Rename one.`),
    ...graph.nodes.flatMap((node) => nodeProblems(node, graph)),
    ...linkProblems(graph, names),
    ...[...graph.interruptBefore, ...graph.interruptAfter].flatMap((name) => missing(name, names, 'a breakpoint')),
  ];
}

function nameProblems(what: string, name: unknown): string[] {
  if (typeof name !== 'string' || name.trim() === '') return [`${what} is blank or not text.`];
  // Temporal looks a workflow type up on an ordinary object, and would find what every object inherits.
  if (/^__|\.__|^\$+perdure$/.test(name) || name in Object.prototype)
    return [`${what} "${name}" is reserved. Choose another.`];
  if (name.length > MAX_NAME || /[\p{Cc}\p{Cs}]/u.test(name)) {
    return [`${what} ${JSON.stringify(name)} must be one line of at most ${MAX_NAME} characters.`];
  }
  return [];
}

function linkProblems(graph: Definition, names: string[]): string[] {
  const links = linksOf(graph);
  const sources = new Set([...graph.edges.flatMap(({ from }) => from), ...graph.routers.map(({ from }) => from)]);
  return [
    ...[...sources].flatMap((from) => {
      if (from === END) return 'An edge cannot leave END.';
      return from === START ? [] : missing(from, names, "an edge's source");
    }),
    ...links.flatMap(({ from, to }) => {
      if (to === START) return `"${from}" leads to START, which nothing can. Lead to the first node.`;
      return to === END ? [] : missing(to, names, `a target of "${from}"`);
    }),
    ...graph.edges.flatMap(({ from, to, ifIncomplete = 'fail' }) => {
      if (from.length === 0 || repeated(from).length > 0) return `The join into "${to}" must list each source once.`;
      return ['fail', 'run', 'skip'].includes(ifIncomplete)
        ? []
        : `The join into "${to}": "ifIncomplete" must be "fail", "run" or "skip".`;
    }),
    ...graph.routers.flatMap(({ from, route }) =>
      typeof route === 'function' ? [] : `The router on "${from}" must be a function.`,
    ),
    ...graph.nodes.flatMap(({ name, ends }) =>
      ends?.length && sources.has(name) ? `Node "${name}" routes both by command ("ends") and by edges. Keep one.` : [],
    ),
    ...(sources.has(START)
      ? unreachableNodes(graph).map(
          (name) => `Node "${name}" is unreachable from START. Add an edge to it, or remove it.`,
        )
      : ['There is no entry point. Add one with addEdge(START, node) or addConditionalEdges(START, …).']),
  ];
}

function missing(name: string, names: string[], role: string): string[] {
  if (names.includes(name)) return [];
  return [`Node "${name}" does not exist, but is ${role}. ${suggest(String(name), names.map(String))}`];
}

function repeated(names: readonly string[]): string[] {
  return [...new Set(names.filter((name, index) => names.indexOf(name) !== index))];
}

export const CHOICES: Rule = [
  (value) =>
    Array.isArray(value) &&
    value.every((option) => TEXT[0](option?.id) && TEXT[0](option?.label)) &&
    new Set(value.map((option) => option.id)).size === value.length,
  'a list of { id, label }, each with an id of its own',
];

const SHARED = {
  ends: NAMES,
  defer: FLAG,
  sendsSeeState: FLAG,
  taskQueue: NAME,
  maxConcurrency: COUNT,
  middleware: MIDDLEWARE,
  onError: POLICY,
};
const ACTIVITY = { ...SHARED, input: SCHEMA, retry: OBJECT, timeout: DURATION };
const RULES = {
  function: {
    ...ACTIVITY,
    defaultAttempts: COUNT,
    heartbeatTimeout: DURATION,
    local: FLAG,
    steeredBy: NAMES,
    race: TEXT,
    compensate: FUNCTION,
  },
  human: {
    ...ACTIVITY,
    ask: either(TEXT, FUNCTION),
    data: FUNCTION,
    options: either(CHOICES, FUNCTION),
    answer: SCHEMA,
    form: FUNCTION,
    roles: either(ROLES, FUNCTION),
    apply: FUNCTION,
    timeout: either(DURATION, FUNCTION),
    onTimeout: FUNCTION,
    remind: REMINDER,
    escalate: ESCALATION,
  },
  graph: { ...SHARED, input: FUNCTION, output: FUNCTION, race: TEXT },
};
export const RETRY: Record<string, Rule> = {
  maximumAttempts: [(value) => COUNT[0](value) || value === Number.POSITIVE_INFINITY, `${COUNT[1]}, or Infinity`],
  initialInterval: DURATION,
  backoffCoefficient: [(value) => Number.isFinite(value) && Number(value) >= 1, 'a number, 1 or more'],
  maximumInterval: DURATION,
  nonRetryableErrorTypes: NAMES,
};

/** What is wrong with one node, leaving aside its name and its edges. */
export function nodeProblems(node: NodeDefinition, graph: Definition): string[] {
  const owner = `Node "${node.name}"`;
  const options = { ...node, name: undefined, kind: undefined, run: undefined, graph: undefined };
  const problems = [
    ...optionProblems(owner, options, RULES[node.kind], node.kind === 'human' ? ['ask', 'apply'] : []),
    ...optionProblems(`${owner}'s retry`, node.retry ?? {}, RETRY),
  ];
  if (toMilliseconds(node.retry?.maximumInterval) < toMilliseconds(node.retry?.initialInterval)) {
    problems.push(`${owner}'s retry has a "maximumInterval" below its "initialInterval".`);
  }
  if (node.kind === 'function' && typeof node.run !== 'function') {
    problems.push(`${owner} must be a function or a compiled graph. Is a call to compile() missing?`);
  }
  if (node.kind === 'function' && node.local && node.taskQueue) {
    problems.push(`${owner} is local, so it runs on the run's own worker. Drop "local" or "taskQueue".`);
  }
  if (node.kind === 'function' && node.race && node.compensate) {
    problems.push(
      `${owner} races, and a loser's result is never recorded, so it could not be compensated. Make it a subgraph.`,
    );
  }
  if (node.kind === 'human' && node.onTimeout && node.timeout === undefined) {
    problems.push(`${owner} has "onTimeout" but no "timeout", so it would wait for ever.`);
  }
  if (node.defer && [graph, ...graph.nodes].some(({ onError }) => handlerOf(onError) === node.name)) {
    problems.push(`${owner} handles errors, which it must do in the very next step. Drop its "defer".`);
  }
  return node.kind === 'graph' ? [...problems, ...sharedKeyProblems(node, graph)] : problems;
}

/** A subgraph hands back its writes, which only a channel of the same kind can take. */
function sharedKeyProblems(node: SubgraphNode, graph: Definition): string[] {
  if (node.output) return [];
  return Object.entries(node.graph.channels).flatMap(([key, { kind }]) => {
    const outer = graph.channels[key]?.kind ?? kind;
    return outer === kind
      ? []
      : `State key "${key}" is a ${outer} channel here and a ${kind} channel in subgraph "${node.name}". Make them alike, or give the node an "output" mapping.`;
  });
}
