import { PerdureError } from '../../base/errors/perdure-error.ts';
import { endPass } from '../../graph/context/pass-end.ts';
import { onlyReadsStep, stepAndNumber, withStepNumbers } from '../../graph/context/released-step.ts';
import type { FunctionNode } from '../../graph/definition.ts';
import { NO_WAITS } from '../context/node-context.ts';
import type { Job } from '../job.ts';
import { executeActivity, executeChild } from './external.ts';
import { Pass, type Suspension } from './pass.ts';
import { isInStep, stepFunction } from './step.ts';
import { ask, call, sleep, waitFor } from './waits.ts';

const WAITS = { sleep, ask, waitFor, call, executeChild, executeActivity };

/**
 * Runs a function node's own code once, with a `ctx` that takes steps and waits. It is the object that middleware has, as
 * programs may rely on, and it is lent those methods only until the function has ended.
 */
export async function runPass(job: Job, node: FunctionNode, input: unknown): Promise<{ value: unknown } | Suspension> {
  const { ctx } = job;
  const pass = new Pass(job.journal, ctx.log);
  const plain: Record<string, unknown> = { step: ctx.stepNumber };
  const lend = (name: string, value: unknown): boolean => Reflect.set(ctx, name, value);
  for (const [name, open] of Object.entries(WAITS)) {
    plain[name] = NO_WAITS[name as keyof typeof WAITS];
    lend(name, (...args: [never, never]) => {
      if (!isInStep(pass)) return open(job, pass, ...args);
      const message = `ctx.${name}() cannot be called inside a step, which must run to its end in one go. Call it between steps.`;
      throw new PerdureError('INVALID_CONFIGURATION', message);
    });
  }
  const mayStep = !onlyReadsStep(node.run);
  if (mayStep) lend('step', stepAndNumber(stepFunction(job, pass), ctx.stepNumber));

  let end: Awaited<ReturnType<typeof runPass>> | undefined;
  try {
    end = await pass.run(() => node.run(input, ctx));
    return 'value' in end && mayStep ? { value: withStepNumbers(end.value) } : end;
  } finally {
    endPass(ctx);
    // A function that was left behind must never be woken, not even by an error.
    if (!end || 'value' in end) Object.assign(ctx, plain);
  }
}
