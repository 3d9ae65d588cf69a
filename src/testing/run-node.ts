import { perform } from '../activities/actions.ts';
import { Emitter } from '../activities/attempt/emitter.ts';
import { effectsOn } from '../activities/context/node-context.ts';
import { Notebook } from '../activities/context/notes.ts';
import { checkContext, contextFrom } from '../activities/context/run-context.ts';
import { TaskJournal } from '../activities/durable/task-journal.ts';
import type { Draft, Job } from '../activities/job.ts';
import { Hooks } from '../activities/run/hooks.ts';
import { readMarked } from '../activities/state/parsed-values.ts';
import { applyWrites, toWrites } from '../activities/state/writes.ts';
import { PerdureError } from '../base/errors/perdure-error.ts';
import { suggest } from '../base/errors/suggest.ts';
import { ANYTHING, COUNT, checkOptions, FUNCTION, OBJECT } from '../base/option-rules.ts';
import { refusal } from '../base/parse.ts';
import { decode } from '../base/values/decode.ts';
import { encode, isPlain } from '../base/values/encode.ts';
import type { WireObject } from '../base/values/wire.ts';
import { fitState } from '../core/fit/fit.ts';
import type { Emitted, Entry } from '../core/machine/entries.ts';
import { taskId } from '../core/machine/task.ts';
import { DEFAULT_LIMITS } from '../core/size/limits.ts';
import { itemsOf } from '../core/steps/chunks.ts';
import type { StepItem } from '../core/waits/journal.ts';
import { current } from '../graph/context/current-context.ts';
import { type PartialContext, standaloneContext } from '../graph/context/standalone.ts';
import type { Definition, FunctionNode } from '../graph/definition.ts';
import { END } from '../graph/definition.ts';
import { definitionOf, type Graph, type GraphTypes } from '../graph/graph.ts';
import type { StepReport } from '../graph/report.ts';
import { overwrite } from '../graph/state/update.ts';
import { Resources } from '../worker/resources.ts';
import { STAND_IN_RULES, type StandIns, StandInWorkflow } from './stand-ins.ts';
import { testStore } from './test-store.ts';
import { updateOf } from './update-of.ts';

export interface RunNodeOptions<State = unknown>
  extends StandIns,
    Pick<PartialContext, 'context' | 'store' | 'signal' | 'attempt' | 'errors' | 'log' | 'resource'> {
  /** The state behind a send, for the node's routers. With it, the node's input is taken as the send's payload. */
  state?: Partial<State>;
}

export interface NodeRun<T extends GraphTypes = GraphTypes> {
  /** What the node wrote, as the state's schemas gave it back. */
  update: T['update'];
  /** The state with the update applied. */
  state: T['state'];
  /** Where its edges, routers, command or error policy lead, by name. The target of a join is among them. */
  next: string[];
  sends: { node: string; input: unknown }[];
  /** Text and data in order, with neighbouring text joined. */
  emitted: unknown[];
  usage: Record<string, number>;
  metadata: Record<string, unknown>;
  /** Its steps and waits in order, as a report has them, if it had any. */
  steps?: StepReport[];
}

const RULES = {
  ...STAND_IN_RULES,
  state: OBJECT,
  context: OBJECT,
  store: OBJECT,
  signal: OBJECT,
  attempt: COUNT,
  errors: ANYTHING,
  log: OBJECT,
  resource: FUNCTION,
};

/**
 * Runs one function node with no server, through the worker's own validation, middleware, routers and error policy. It makes
 * one attempt, as if it were the last. Sleeps pass at once, and its other waits are ended by stand-ins or time out.
 *
 * @param input The state, or for a node that has an `input` schema, a send's payload.
 * @example
 * const { update, next } = await runNode(review, 'triage', { files: ['a.txt'] });
 */
export async function runNode<T extends GraphTypes>(
  compiled: Graph<T>,
  name: T['node'],
  input: unknown,
  options: RunNodeOptions<T['state']> = {},
): Promise<NodeRun<T>> {
  checkOptions('runNode()', options, RULES);
  const { state: behind, context: givenContext, store = testStore(), answers, signals, calls, ...parts } = options;
  const graph = definitionOf(compiled);
  const node = functionNode(graph, name);
  const sent = behind !== undefined || node.input !== undefined;
  const routers = graph.routers.filter(({ from }) => from === name).length;
  const state = await stateFrom(graph, sent ? (behind ?? {}) : input, !sent || routers > 0);
  const blame = { code: 'INVALID_INPUT', subject: `The context of graph "${graph.name}"` } as const;
  const context = await checkContext(graph, encode(givenContext ?? {}, blame.code, ['context']), blame);

  const resources = new Resources();
  const place = { graph: graph.name, node: name, context: contextFrom(context), store };
  const base = standaloneContext({ resource: resources.get }, parts, place);
  const payload = sent && { send: 0, input: encode(input, blame.code, ['input']) };
  const request = { step: base.stepNumber, uid: base.runId, context, routers, ...payload };
  const workflow = new StandInWorkflow({ answers, signals, calls });
  const toTheEnd = async (): Promise<Ending> => {
    for (;;) {
      const ending = await attempt({
        graph,
        node,
        state,
        ctx: base,
        request: { ...request, ...workflow.sinceLastPass },
      });
      const { entry, steps } = ending;
      if (entry.kind !== 'suspended') return workflow.finish(steps).then(() => ending);
      await workflow.suspend(taskId(entry), { ...entry, attempt: base.attempt, at: Date.now() }, steps);
    }
  };
  const { entry, job, emitted } = await resources
    .open(parts.resource ? [] : [graph])
    .then(toTheEnd)
    .finally(() => resources.close());
  if (entry.kind !== 'finished') {
    const why = entry.kind === 'opened' && 'reason' in entry.wait ? `: ${entry.wait.reason}` : '';
    throw new PerdureError('NODE_FAILED', `Node "${name}" was postponed, and runNode() does not wait${why}`, job.site);
  }

  const { writes = {}, next = [], sends = [] } = entry;
  const edges = entry.recovered?.by === 'handler' ? [] : graph.edges;
  const byEdge = edges.filter(({ from, to }) => from.includes(name) && to !== END).map(({ to }) => to);
  return {
    update: updateOf(graph, writes),
    state: decode(await applyWrites(graph, state, writes, base.stepNumber)),
    next: [...new Set([...byEdge, ...next])].sort(),
    sends: itemsOf(sends).map(({ to, input }) => ({ node: to, input: decode(readMarked(input).value) })),
    emitted: emitted.map((item) => (typeof item === 'string' ? item : decode(item.data))),
    usage: { ...job.notebook.usage },
    metadata: { ...job.notebook.metadata },
    ...(workflow.steps.length > 0 && { steps: workflow.steps }),
  };
}

interface Ending {
  entry: Draft<Entry>;
  job: Job;
  emitted: Emitted;
  /** Those that this pass took. */
  steps: StepItem[];
}

/** Runs one pass of the node, as a worker's activity does. */
async function attempt(given: Pick<Job, 'graph' | 'node' | 'state' | 'ctx' | 'request'>): Promise<Ending> {
  const { graph, state, request } = given;
  const notebook = new Notebook(request);
  let emitter = new Emitter(1);
  const ctx = { ...given.ctx, ...effectsOn({ emit: (item) => emitter.add(item) }, notebook) };
  const job: Job = {
    ...given,
    stored: state,
    ctx,
    site: {
      graph: graph.name,
      node: ctx.node,
      step: ctx.stepNumber,
      attempt: ctx.attempt,
      tenantId: ctx.context.tenantId,
    },
    attempt: {
      willRetry: () => false,
      retract() {
        emitter = new Emitter(1);
      },
    },
    notebook,
    journal: new TaskJournal(request, DEFAULT_LIMITS),
    hooks: new Hooks([], [], graph),
    worker: {
      limits: DEFAULT_LIMITS,
      middleware: [],
      serves: () => true,
      resource: ctx.resource,
      readQuestion: async () => undefined,
      readReport: () => Promise.reject(new Error('There is no run.')),
    },
  };
  const entry = await current.run(ctx, perform, job);
  return { entry, job, emitted: emitter.items, steps: job.journal.held };
}

function functionNode({ nodes }: Definition, name: string): FunctionNode {
  const node = nodes.find((one) => one.name === name);
  if (node?.kind === 'function') return node;
  const names = nodes.map((one) => one.name);
  throw new PerdureError(
    'INVALID_INPUT',
    node
      ? `Node "${name}" is a ${node.kind} node, which needs a server. Use startTestEnvironment().`
      : `Node "${name}" does not exist. ${suggest(name, names)}`,
  );
}

/** Each value is taken as its key's whole value, and not as a write for its reducer. */
async function stateFrom(graph: Definition, given: unknown, mustBeWhole: boolean): Promise<WireObject> {
  const writer = { node: 'runNode', code: 'INVALID_INPUT', subject: 'The state given to runNode()' } as const;
  if (!isPlain(given)) throw refusal(writer, 'it must be an object of state keys.');
  const values = Object.entries(given).filter(([, value]) => value !== undefined);
  const writes = await toWrites(
    graph,
    Object.fromEntries(values.map(([key, value]) => [key, overwrite(value)])),
    writer,
  );
  const start = await fitState(graph, {});
  const missing = start.missing.filter((key) => !writes[key]);
  if (mustBeWhole && missing.length > 0)
    throw refusal(writer, `${missing.map((key) => `${key}: is required`).join('; ')}.`, missing[0]);
  return applyWrites(graph, start.state, writes, 0);
}
