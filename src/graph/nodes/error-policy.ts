import type { PerdureError } from '../../base/errors/perdure-error.ts';
import type { Rule } from '../../base/option-rules.ts';
import type { NodeContext } from '../context/node-context.ts';

/**
 * What a node's failure leads to. All but `propagate` let the node use up its retries first.
 *
 * - `retry`: fail the run. This is the default.
 * - `propagate`: fail the run at once, with no retry.
 * - `skip`: write nothing, and follow the node's edges.
 * - `{ value }`: go on as if the node had returned this.
 * - `{ fallbacks }`: try these in order in the node's place, until one succeeds.
 * - `{ goto }`: leave the node's edges, and run this node next with the error in `ctx.errors`.
 */
export type ErrorPolicy<Input = never, Result = unknown, Context = never> =
  | 'retry'
  | 'propagate'
  | 'skip'
  | { value: Awaited<Result> }
  | { fallbacks: readonly Fallback<Input, Result, Context>[] }
  | { goto: string };

type Fallback<Input, Result, Context> = (
  input: [Input] extends [never] ? unknown : Input,
  ctx: [Context] extends [never] ? NodeContext : NodeContext<Context>,
  error: PerdureError,
) => Result;

export const POLICY: Rule = [
  (policy) => {
    if (typeof policy !== 'object' || policy === null) return ['retry', 'propagate', 'skip'].includes(String(policy));
    if (Object.keys(policy).length !== 1) return false;
    if ('goto' in policy) return typeof policy.goto === 'string';
    if (!('fallbacks' in policy)) return 'value' in policy;
    return Array.isArray(policy.fallbacks) && policy.fallbacks.every((fallback) => typeof fallback === 'function');
  },
  '"retry", "propagate", "skip", { value }, { fallbacks: [functions] } or { goto: node }',
];

export function handlerOf(policy: ErrorPolicy | undefined): string | undefined {
  return typeof policy === 'object' && policy !== null && 'goto' in policy ? policy.goto : undefined;
}

const REPORTS = Symbol.for('perdure.reports');

/** Marks a fallback that only records the failure and does none of the node's work, so that it may follow a refusal. */
export function reporting<F extends object>(fallback: F): F {
  return Object.assign(fallback, { [REPORTS]: true });
}

export function onlyReports(fallback: object): boolean {
  return REPORTS in fallback;
}
