import { AsyncLocalStorage } from 'node:async_hooks';
import { checkOptions, FUNCTION } from '../../base/option-rules.ts';
import { decode } from '../../base/values/decode.ts';
import { encode } from '../../base/values/encode.ts';
import type { Wire } from '../../base/values/wire.ts';
import { type Effect, type JournalStep, journalName, type StepItem } from '../../core/waits/journal.ts';
import { LABEL, type StepFunction } from '../../graph/context/durable.ts';
import type { NodeContext } from '../../graph/context/node-context.ts';
import { uuidOf } from '../context/idempotency-key.ts';
import type { Job } from '../job.ts';
import type { Pass } from './pass.ts';

/** The step whose function is running. */
interface RunningStep {
  pass: Pass;
  key(): string;
  effects: NonNullable<StepItem['effects']>;
  /** By name: how many steps it has taken itself. */
  counts: Map<string, number>;
}

const running = new AsyncLocalStorage<RunningStep>();

export function isInStep(pass: Pass): boolean {
  return running.getStore()?.pass === pass;
}

/** Keeps what was given to `ctx.emit` or the like with the step that gave it, if any did. */
export function noteEffect(method: Effect, argument: () => unknown): void {
  const effects = running.getStore()?.effects;
  if (!effects) return;
  const value = encode(argument(), 'INVALID_UPDATE');
  const last = effects.at(-1);
  if (method === 'emit' && last?.[0] === 'emit' && typeof last[1] === 'string' && typeof value === 'string') {
    last[1] += value;
  } else effects.push([method, value]);
}

/** `ctx.step`. */
export function stepFunction({ ctx, journal, request }: Job, pass: Pass): StepFunction {
  return <Value>(label: string, work: Parameters<StepFunction>[1]) => {
    checkOptions('ctx.step()', { name: label, work }, { name: LABEL, work: FUNCTION }, ['name', 'work']);
    const run = async (step: RunningStep): Promise<Wire | undefined> => {
      const given = {
        get idempotencyKey() {
          return step.key();
        },
        get signal() {
          return ctx.signal;
        },
      };
      const value = await running.run(step, work, given);
      return value === undefined ? undefined : encode(value, 'INVALID_UPDATE', [`the value of step ${label}`]);
    };

    // A step inside another is recorded with that one, and differs from plain code only in having a key of its own.
    const outer = running.getStore();
    if (outer?.pass === pass) {
      const count = (outer.counts.get(label) ?? 0) + 1;
      outer.counts.set(label, count);
      const key = (): string => uuidOf([outer.key(), label, count]);
      return run({ ...outer, key, counts: new Map() }).then(decode) as Promise<Value>;
    }

    return pass.begin<Value>(journalName(label), async ({ name, give, defer }) => {
      const before = pass.find(name, 'step');
      if (before) return give(before, () => replay(ctx, before.item as JournalStep) as Value);
      // Checking an answer runs the node only as far as its journal goes.
      if (request.action === 'checkAsked' || !(await journal.mayBeginStep())) return defer();
      try {
        await journal.requireLease();
        ctx.signal.throwIfAborted();
        const since = Date.now();
        const effects: RunningStep['effects'] = [];
        const value = await run({ pass, key: () => uuidOf([ctx.idempotencyKey, name]), effects, counts: new Map() });
        const done = { name, value, effects: effects.length > 0 ? effects : undefined, since, at: Date.now() };
        give(await journal.add({ kind: 'step', ...done, after: journal.length }), () => decode(value) as Value);
      } finally {
        journal.endStep(journal.recorded.has(name));
      }
    });
  };
}

function replay(ctx: NodeContext, { value, effects = [] }: JournalStep): unknown {
  for (const [method, argument] of effects) ctx[method](decode(argument) as never);
  return decode(value);
}
