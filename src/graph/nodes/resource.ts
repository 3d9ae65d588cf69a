import type { Rule } from '../../base/option-rules.ts';
import type { Awaitable } from '../state/state-types.ts';

/**
 * Something that a graph needs for as long as a worker serves it. Each worker opens it once, however many graphs list it.
 *
 * @example
 * const db: Resource<Pool> = {
 *   name: 'orders database',
 *   open: () => new Pool(),
 *   close: (pool) => pool.end(),
 *   check: (pool) => pool.query('select 1'),
 * };
 * new StateGraph('orders', { state, resources: [db] }).addNode('load', (state, ctx) => load(ctx.resource(db)));
 */
export interface Resource<Value = unknown> {
  /** What errors and `/readyz` call it. */
  readonly name: string;
  /** Before the worker takes any task. Nodes get its result from `ctx.resource()`. What it throws fails `createWorker`. */
  open?(): Awaitable<Value>;
  /** Once the worker has drained, in the reverse order of opening. */
  close?(value: Value): unknown;
  /** For `/readyz`. It fails by throwing, by giving `false`, or by running until `signal` aborts. */
  check?(value: Value, signal: AbortSignal): unknown;
}

const HOOKS = ['open', 'close', 'check'] as const;

function isResource(one: Resource | null | undefined): boolean {
  const hooks = HOOKS.map((hook) => one?.[hook]).filter((hook) => hook !== undefined);
  const named = typeof one?.name === 'string' && one.name.trim() !== '';
  return named && hooks.length > 0 && hooks.every((hook) => typeof hook === 'function');
}

export const RESOURCES: Rule = [
  (list) => Array.isArray(list) && list.every(isResource),
  `a list of objects that each have a name, and one or more of the functions ${HOOKS.join(', ')}`,
];
