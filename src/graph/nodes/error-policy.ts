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
 * - `{ fallbacks }`: try these in order in the node's place, until one succeeds. None runs after `FORBIDDEN`. A
 *   `lastResort` beside them comes last and runs then too, so it should only record the failure.
 * - `{ goto }`: leave the node's edges, and run this node next with the error in `ctx.errors`.
 */
export type ErrorPolicy<Input = never, Result = unknown, Context = never> =
  | 'retry'
  | 'propagate'
  | 'skip'
  | { value: Awaited<Result> }
  | { fallbacks: readonly Fallback<Input, Result, Context>[]; lastResort?: Fallback<Input, Result, Context> }
  | { goto: string };

type Fallback<Input, Result, Context> = (
  input: [Input] extends [never] ? unknown : Input,
  ctx: [Context] extends [never] ? NodeContext : NodeContext<Context>,
  error: PerdureError,
) => Result;

export const POLICY: Rule = [
  (policy) => {
    if (typeof policy !== 'object' || policy === null) return ['retry', 'propagate', 'skip'].includes(String(policy));
    if ('fallbacks' in policy) {
      const { fallbacks, lastResort, ...others } = policy as Record<string, unknown>;
      if (Object.keys(others).length > 0 || !Array.isArray(fallbacks)) return false;
      return fallbacks.concat(lastResort ?? []).every((fallback) => typeof fallback === 'function');
    }
    if (Object.keys(policy).length !== 1) return false;
    return 'goto' in policy ? typeof policy.goto === 'string' : 'value' in policy;
  },
  '"retry", "propagate", "skip", { value }, { fallbacks: [functions] } or { goto: node }',
];

export function handlerOf(policy: ErrorPolicy | undefined): string | undefined {
  return typeof policy === 'object' && policy !== null && 'goto' in policy ? policy.goto : undefined;
}
