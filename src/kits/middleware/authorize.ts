import { PerdureError } from '../../base/errors/perdure-error.ts';
import { quoteAll } from '../../base/errors/suggest.ts';
import type { Middleware, NodeCall } from '../../graph/nodes/middleware.ts';
import type { Awaitable } from '../../graph/state/state-types.ts';

/**
 * Lets a node run only if the run's context has all of these permissions, or if your own test returns `true`.
 * Otherwise the node fails with `FORBIDDEN`, and is not retried.
 *
 * @example
 * .addNode('refund', refund, { middleware: [authorize(['orders:refund'])] })
 */
export function authorize(rule: readonly string[] | ((call: NodeCall) => Awaitable<boolean>)): Middleware {
  if (typeof rule !== 'function' && !Array.isArray(rule)) {
    throw new PerdureError('INVALID_CONFIGURATION', 'authorize() takes a list of permissions, or a function.');
  }
  return {
    async onNode(call, next) {
      const { node, context } = call.ctx;
      const missing = typeof rule === 'function' ? [] : rule.filter((needed) => !context.permissions?.includes(needed));
      if (typeof rule === 'function' ? (await rule(call)) === true : missing.length === 0) return next();
      const why =
        missing.length > 0
          ? `its context's permissions lack ${quoteAll(missing)}`
          : 'its authorization rule refused it';
      throw new PerdureError('FORBIDDEN', `This run may not use node "${node}": ${why}.`);
    },
  };
}
