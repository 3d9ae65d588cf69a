import { suggest } from '../../base/errors/suggest.ts';
import { ANYTHING, COUNT, OBJECT, optionProblems } from '../../base/option-rules.ts';
import { type Blame, parse, refusal } from '../../base/parse.ts';
import { anyOf, transformedIn } from '../../base/transforms.ts';
import { decode } from '../../base/values/decode.ts';
import { diffFields } from '../../base/values/diff.ts';
import { isWireObject } from '../../base/values/wire.ts';
import { fitState, migrate } from '../../core/fit/fit.ts';
import type { Adoption, Began } from '../../core/machine/entries.ts';
import type { Launch } from '../../core/protocol/launch.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { START } from '../../graph/definition.ts';
import { BREAKPOINT_RULES, PRIORITY } from '../../graph/graph-options.ts';
import { makePlan } from '../../graph/plan.ts';
import { decodeUpdate } from '../../graph/state/update.ts';
import type { Draft, Job } from '../job.ts';
import { runRouters } from '../nodes/routes.ts';
import { readMarked } from '../state/parsed-values.ts';
import { applyWrites, toWrites } from '../state/writes.ts';
import { fireStart } from './hooks.ts';

const LAUNCH_RULES = { context: OBJECT, maxSteps: COUNT, priority: PRIORITY, ...BREAKPOINT_RULES, perdure: ANYTHING };

/** A run's first act: it gets its plan, and its input is checked and routed. */
export async function begin(job: Job<RequestFor<'begin'>>): Promise<Draft<Began>> {
  const { graph, request, ctx, notebook } = job;
  const { launch, context } = request;
  const planned = planFor(job, launch);
  await fireStart(job);
  const thread = launch.perdure?.thread;
  const start = await fitState(graph, thread ? await migrate(graph, thread.state, thread.version) : {});

  const writer = { node: START, code: 'INVALID_INPUT', subject: `The input of graph "${graph.name}"` } as const;
  // Only a parent graph may say that a value has been parsed.
  const { value, transformed } = request.within
    ? readMarked(request.input)
    : { value: request.input, transformed: undefined };
  const schema = graph.input;
  const input = schema ? await parse(schema, decode(value), { ...writer, transformed }) : decodeUpdate(value);
  const known = schema
    ? anyOf(
        transformed,
        transformedIn(() => [[schema, input]]),
      )
    : transformed;
  const writes = await toWrites(graph, input, { ...writer, transformed: known }, start.state);
  const missing = start.missing.filter((key) => !writes[key]);
  if (missing.length > 0)
    throw refusal(writer, `${missing.map((key) => `${key}: is required`).join('; ')}.`, missing[0]);

  const given = await applyWrites(graph, start.state, writes, 0);
  // In the order in which the graph declares its keys, which is how people expect to read them.
  const state = Object.fromEntries(
    Object.keys(graph.channels).flatMap((key) => (given[key] === undefined ? [] : [[key, given[key]]])),
  );
  const choice = await runRouters(graph, START, state, ctx);
  return {
    kind: 'began',
    changes: diffFields(thread?.state ?? {}, state),
    ...choice,
    context,
    data: notebook.notes.data,
    adopt: planned,
  };
}

/** Today's plan, with one run's own settings. */
export function planFor({ graph, hooks, worker }: Job, launch: Launch): Adoption {
  const blame: Blame = { code: 'INVALID_INPUT', subject: "The run's second argument" };
  if (!isWireObject(launch as unknown))
    throw refusal(blame, 'it must be an object such as {"context": {}, "maxSteps": 100}.');
  const names = graph.nodes.map(({ name }) => name);
  const problems = optionProblems('It', launch, LAUNCH_RULES);
  const breakpoints = problems.length > 0 ? [] : [...(launch.interruptBefore ?? []), ...(launch.interruptAfter ?? [])];
  for (const name of breakpoints) {
    if (!names.includes(name)) problems.push(`Its breakpoint "${name}" is not a node. ${suggest(name, names)}`);
  }
  if (problems.length > 0) throw refusal(blame, problems.join(' '));

  const { context: _context, perdure: _lineage, ...settings } = launch;
  return {
    plan: { ...makePlan(graph), ...hooks.planned(), ...settings },
    limits: worker.limits,
    settings: Object.keys(settings).length > 0 ? settings : undefined,
  };
}
