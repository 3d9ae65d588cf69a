/**
 * `ctx.state` and `ctx.update`, for the user's code in an agent.
 *
 * An update is not applied at once. It is gathered by the piece of work that made it (a step, a tool's `execute`, a model
 * call, a node), and handed outward only if that work succeeds. What reaches the node is written with its result. So the
 * updates of a failed attempt never count, and those of tasks that run at once meet in the state's channels.
 */
import { AsyncLocalStorage } from 'node:async_hooks';
import { PerdureError } from '../../../base/errors/perdure-error.ts';
import { suggest } from '../../../base/errors/suggest.ts';
import { describe } from '../../../base/parse.ts';
import { decode } from '../../../base/values/decode.ts';
import { isPlain } from '../../../base/values/encode.ts';
import type { Wire } from '../../../base/values/wire.ts';
import type { StepFunction } from '../../../graph/context/durable.ts';
import type { NodeContext } from '../../../graph/context/node-context.ts';
import { stepAndNumber } from '../../../graph/context/released-step.ts';
import { factsOf } from '../../../graph/context/task-facts.ts';
import { command, isCommand, unwrap } from '../../../graph/nodes/results.ts';
import type { Awaitable, StateShape } from '../../../graph/state/state-types.ts';
import { decodeUpdate, encodeUpdate, inOrder } from '../../../graph/state/update.ts';
import type { AgentContext } from '../agent-options.ts';

/** As much of an agent as says which keys are the user's own. */
type Owner = { name: string; state?: StateShape };

/** The updates of the innermost piece of work. They are encoded, so changing an object later does not change them. */
const gathering = new AsyncLocalStorage<Wire[]>();

/** The value of a step that made updates is recorded together with them, and they have this key. */
const STEP_UPDATES = 'perdure.updates';

export async function gather<Value>(
  agent: Owner,
  work: () => Awaitable<Value>,
): Promise<{ value: Value; updates: Wire[] }> {
  const updates: Wire[] = [];
  // An AsyncLocalStorage that is in use slows every promise of the process.
  return { value: await (agent.state ? gathering.run(updates, work) : work()), updates };
}

/** Adds updates to those of the work that is running. */
export function handOn(updates: readonly Wire[] = []): void {
  for (const update of updates) gathering.getStore()?.push(update);
}

/** Runs work whose failure will be caught, so that its updates count only if it succeeds. */
export async function allOrNothing<Value>(agent: Owner, work: () => Awaitable<Value>): Promise<Value> {
  const { value, updates } = await gather(agent, work);
  handOn(updates);
  return value;
}

/**
 * Runs a node's code with `ctx.state` and `ctx.update`, and gives its result with the updates in it. The `ctx` stays the
 * object that middleware has.
 *
 * @param state Left out for a send, whose node is not given it.
 */
export async function withOwnState(
  agent: Owner,
  ctx: NodeContext,
  state: object | undefined,
  work: (ctx: AgentContext) => unknown,
): Promise<unknown> {
  const { value, updates } = await gather(agent, () => {
    const ofNode = gathering.getStore();
    const update = (given: unknown): void => {
      const encoded = encodeOwn(agent, given);
      // A callback from an event emitter may be outside every piece of work.
      (gathering.getStore() ?? ofNode)?.push(encoded);
    };
    Object.assign(ctx, { state: state ?? stateBehindSend(agent, ctx), update });
    recordUpdatesInSteps(agent, ctx);
    return work(ctx as AgentContext);
  });
  if (updates.length === 0) return value;
  const result = unwrap(value);
  const { update, goto } = isCommand(result) ? result : { update: result, goto: undefined };
  const writes = new Map<string, unknown[]>();
  for (const one of [...updates.map(decodeUpdate), update ?? {}]) {
    // The engine says what is wrong with it.
    if (!isPlain(one)) return result;
    for (const [key, write] of Object.entries(one)) {
      if (write !== undefined) writes.set(key, [...(writes.get(key) ?? []), write]);
    }
  }
  const all = Object.fromEntries([...writes].map(([key, list]) => [key, list.length > 1 ? inOrder(list) : list[0]]));
  return isCommand(result) ? command({ update: all, goto }) : all;
}

/** A step does not run when its node is entered again, so its updates are made from its record. */
export function recordUpdatesInSteps(agent: Owner, ctx: NodeContext): void {
  const step: StepFunction = ctx.step;
  if (!agent.state || typeof step !== 'function') return;
  const take = (name: string, work: Parameters<StepFunction>[1]): Promise<unknown> => {
    const recording: typeof work = async (given) => {
      const { value, updates } = await gather(agent, () => work(given));
      return updates.length > 0 ? { value, [STEP_UPDATES]: updates } : value;
    };
    return step(name, typeof work === 'function' ? recording : work).then((recorded) => {
      if (!isPlain(recorded) || !(STEP_UPDATES in recorded)) return recorded;
      handOn(recorded[STEP_UPDATES] as Wire[]);
      return recorded.value;
    });
  };
  Object.assign(ctx, { step: stepAndNumber(take as StepFunction, ctx.stepNumber) });
}

function encodeOwn({ name, state = {} }: Owner, update: unknown): Wire {
  const refuse = (problem: string): never => {
    throw new PerdureError('INVALID_UPDATE', `ctx.update() ${problem}`);
  };
  if (!isPlain(update)) return refuse(`takes an object of state keys, and was given ${describe(update)}.`);
  const stray = Object.keys(update).find((key) => !Object.hasOwn(state, key));
  if (stray !== undefined)
    refuse(
      `was given "${stray}", which is not in the "state" of agent "${name}". ${suggest(stray, Object.keys(state))}`,
    );
  return encodeUpdate(update, 'INVALID_UPDATE');
}

function stateBehindSend(agent: Owner, ctx: NodeContext): unknown {
  const { state } = factsOf(ctx);
  if (!agent.state) return noState(`Give agent "${agent.name}" or the tool a "state", even an empty one.`);
  return 'messages' in state
    ? decode(state)
    : noState('This run began before its agent had a "state". Start a new one.');
}

/** What stands for `ctx.state` where there is none. A key that read as `undefined` would pass for one that is not set. */
export function noState(wayOut: string): object {
  return new Proxy(
    {},
    {
      get(target, key) {
        if (typeof key === 'symbol' || key === 'toJSON' || key in target) return Reflect.get(target, key);
        throw new PerdureError('INVALID_CONFIGURATION', `There is no ctx.state to read "${key}" from. ${wayOut}`);
      },
    },
  );
}
