import { PerdureError } from '../../base/errors/perdure-error.ts';
import { suggest } from '../../base/errors/suggest.ts';
import { refusal } from '../../base/parse.ts';
import { diffFields } from '../../base/values/diff.ts';
import { fitState, migrate, routerMismatch } from '../../core/fit/fit.ts';
import type { Choice, Edited } from '../../core/machine/entries.ts';
import { FORMAT } from '../../core/machine/progress.ts';
import type { RequestFor } from '../../core/protocol/request.ts';
import { decodeUpdate } from '../../graph/state/update.ts';
import type { Draft, Job } from '../job.ts';
import { runRouters } from '../nodes/routes.ts';
import { applyWrites, toWrites } from '../state/writes.ts';
import { planFor } from './begin.ts';
import { fireStart } from './hooks.ts';

/** Puts an update from outside through the schemas and reducers, and lets the last step's routers decide again. */
export async function edit(job: Job<RequestFor<'edit'>>): Promise<Draft<Edited>> {
  const { graph, request, stored, ctx, notebook } = job;
  const { adopt, reroute, step } = request;
  const { update, asNode } = request.edit;
  const writer = { node: asNode ?? 'the edit', code: 'INVALID_UPDATE', subject: 'The update' } as const;
  const names = adopt ? graph.nodes.map(({ name }) => name) : Object.keys(reroute);
  if (asNode !== undefined && !names.includes(asNode)) {
    const valid = graph.nodes.map(({ name }) => name).filter((name) => name !== asNode);
    throw refusal(writer, `"asNode" names "${asNode}", which is not a node of this run. ${suggest(asNode, valid)}`);
  }
  if (graph.nodes.some(({ name, ends }) => name === asNode && ends?.length)) {
    throw refusal(
      writer,
      `node "${asNode}" routes by command, so an edit cannot say where it leads. Leave "asNode" out.`,
    );
  }

  if (adopt) await fireStart(job);
  const current = await fitState(graph, adopt ? await migrate(graph, stored, adopt.version) : stored);
  const writes = await toWrites(graph, decodeUpdate(update), writer, current.state);
  const { state, mismatch } = await fitState(graph, await applyWrites(graph, current.state, writes, step + 1));
  if (mismatch)
    throw new PerdureError(
      'STATE_MISMATCH',
      `Today's code does not fit the run: ${mismatch}. Give the graph a "migrate" function.`,
    );

  const choices: Record<string, Choice> = {};
  const asked = adopt && asNode !== undefined ? { [asNode]: 1 } : reroute;
  for (const [node, planned] of Object.entries(asked)) {
    const routerless = !graph.routers.some(({ from }) => from === node);
    if (adopt ? routerless : planned === 0) continue;
    const problem = adopt ? undefined : routerMismatch(graph, node, planned);
    if (problem) throw new PerdureError('STATE_MISMATCH', `The edit cannot be routed: ${problem}.`);
    choices[node] = await runRouters(graph, node, state, { ...ctx, node });
  }
  return {
    kind: 'edited',
    format: FORMAT,
    changes: diffFields(stored, state),
    choices,
    asNode,
    adopt: adopt && planFor(job, adopt.launch),
    data: notebook.notes.data,
  };
}
