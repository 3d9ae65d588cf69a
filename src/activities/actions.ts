import { parse } from '../base/parse.ts';
import { decode } from '../base/values/decode.ts';
import { diffFields } from '../base/values/diff.ts';
import { encode } from '../base/values/encode.ts';
import type { WireObject } from '../base/values/wire.ts';
import type { Ended, Entry, Folded } from '../core/machine/entries.ts';
import { type ActionName, traitsOf } from '../core/protocol/actions.ts';
import { tellFacts } from '../graph/context/task-facts.ts';
import type { Draft, Job } from './job.ts';
import { undo } from './nodes/compensation.ts';
import { apply, ask, check } from './nodes/human-task.ts';
import { checkAsked, runNode } from './nodes/node-task.ts';
import { guarded, recover } from './nodes/recovery.ts';
import { enter, exit } from './nodes/subgraph-task.ts';
import { begin } from './run/begin.ts';
import { edit } from './run/edit.ts';
import { fireFinish } from './run/hooks.ts';
import { notify } from './run/notices.ts';
import { transformedInState } from './state/parsed-values.ts';
import { runReducers } from './state/writes.ts';

const ACTIONS: Record<ActionName, (job: never) => Promise<Draft<Entry>>> = {
  begin,
  run: runNode,
  ask,
  check,
  checkAsked,
  apply,
  enter,
  exit,
  fold,
  edit,
  recover,
  finish: fireFinish,
  notify,
  undo,
  output,
};

/** Does what a request asks. The caller has made sure that the job's node is of the kind that the action needs. */
export function perform(job: Job): Promise<Draft<Entry>> {
  const { action = 'run', within = [] } = job.request;
  tellFacts(job.ctx, { state: job.state, nested: within.length > 0, blobs: job.worker.limits.blobs });
  const act = (): Promise<Draft<Entry>> => ACTIONS[action](job as never);
  return job.node && traitsOf(job.request).underPolicy ? guarded({ ...job, node: job.node }, act) : act();
}

async function fold({ graph, request, state, stored }: Job): Promise<Draft<Folded>> {
  const folds = request.input as WireObject;
  const after = await runReducers(graph, state, folds, request.step);
  const only = (all: WireObject): WireObject => Object.fromEntries(Object.entries(all).filter(([key]) => key in folds));
  return { kind: 'folded', changes: diffFields(only(stored), only(after)) };
}

async function output({ graph, state }: Job): Promise<Draft<Ended>> {
  const blame = { code: 'INVALID_UPDATE', subject: `The output of graph "${graph.name}"` } as const;
  const whole = decode(state);
  const pick = graph.output ?? (() => whole);
  const result =
    typeof pick === 'function'
      ? await pick(whole)
      : await parse(pick, whole, { ...blame, transformed: transformedInState(graph, state) });
  return { kind: 'ended', result: encode(result ?? null, blame.code, ['output']) };
}
