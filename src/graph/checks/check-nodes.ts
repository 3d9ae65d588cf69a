import { toMilliseconds } from '../../base/duration.ts';
import {
  COUNT,
  DURATION,
  either,
  FLAG,
  FUNCTION,
  NAMES,
  OBJECT,
  optionProblems,
  type Rule,
  SCHEMA,
  TEXT,
} from '../../base/option-rules.ts';
import type { Definition, NodeDefinition, SubgraphNode } from '../definition.ts';
import { handlerOf, POLICY } from '../nodes/error-policy.ts';
import { MIDDLEWARE } from '../nodes/middleware.ts';
import { ROLES } from '../questions/question.ts';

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
  taskQueue: TEXT,
  maxConcurrency: COUNT,
  middleware: MIDDLEWARE,
  onError: POLICY,
};
const ACTIVITY = { ...SHARED, input: SCHEMA, retry: OBJECT, timeout: DURATION };
const RULES = {
  function: { ...ACTIVITY, heartbeatTimeout: DURATION, local: FLAG, race: TEXT, compensate: FUNCTION },
  human: {
    ...ACTIVITY,
    ask: either(TEXT, FUNCTION),
    data: FUNCTION,
    options: either(CHOICES, FUNCTION),
    answer: SCHEMA,
    roles: either(ROLES, FUNCTION),
    apply: FUNCTION,
    onTimeout: FUNCTION,
  },
  graph: { ...SHARED, input: FUNCTION, output: FUNCTION, race: TEXT },
};
const RETRY: Record<string, Rule> = {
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
