/**
 * In the first release `ctx.step` was the number of the task's step. It is now also the function that takes a durable
 * step, and no value in JavaScript is both. This file serves programs from then, in three ways:
 *
 * - Code that cannot take steps, such as a router or middleware, is given the plain number.
 * - So is a function whose own text reads `ctx.step` and never calls it.
 * - Any other is given a function that turns into the number in sums, text and JSON, and in what Perdure stores.
 */
import { NUMBER } from '../../base/values/encode.ts';
import type { StepFunction } from './durable.ts';
import type { NodeContext } from './node-context.ts';

const CTX_PARAMETER = /^[^(]*\((?:[^,(){}]|\{[^()]*?\})*,\s*([\w$]+|\{[^)]*\})/;
/** `run = ctx.step`, or `{ step: run }`. */
const ALIAS = /(?<![\w$])([\w$]+)\s*=\s*[\w$]+\.step\s*[,;\n]|\bstep\s*:\s*([\w$]+)\s*[,}]/g;
const CALLED = /(?<![\w$.])([\w$]+)\s*\(/g;
const readers = new WeakMap<object, boolean>();

/** Shared by every such function, since one is made for each attempt at each node. */
const AS_NUMBER = Object.setPrototypeOf(
  {
    valueOf: numberOf,
    toJSON: numberOf,
    [Symbol.for('nodejs.util.inspect.custom')]: numberOf,
    toString(this: Numbered, radix?: number): string {
      return this[NUMBER].toString(radix);
    },
    toFixed(this: Numbered, digits?: number): string {
      return this[NUMBER].toFixed(digits);
    },
  },
  Function.prototype,
);

type Numbered = { [NUMBER]: number };

function numberOf(this: Numbered): number {
  return this[NUMBER];
}

export function stepAndNumber(take: StepFunction, number: number): NodeContext['step'] {
  return Object.setPrototypeOf(Object.assign(take, { [NUMBER]: number }), AS_NUMBER);
}

/** The `ctx` to give to a user's function that a node calls, such as a tool. */
export function ctxFor<Ctx extends NodeContext>(user: object, ctx: Ctx): Ctx {
  if (!onlyReadsStep(user)) return ctx;
  const plain = { step: { value: ctx.stepNumber, enumerable: true } };
  return Object.defineProperties({}, { ...Object.getOwnPropertyDescriptors(ctx), ...plain }) as Ctx;
}

/** Puts the number in place of the function, wherever that has got into what a node returned. */
export function withStepNumbers(value: unknown, seen = new Set<unknown>()): unknown {
  if (typeof value === 'function') return NUMBER in value ? value[NUMBER] : value;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || seen.has(value)) return value;
  seen.add(value);
  for (const [key, field] of Object.entries(value)) {
    const plain = withStepNumbers(field, seen);
    if (!Object.is(plain, field)) Reflect.set(value, key, plain);
  }
  return value;
}

export function onlyReadsStep(user: object): boolean {
  const reads = readers.get(user) ?? readsStepIn(String(user));
  readers.set(user, reads);
  return reads;
}

function readsStepIn(source: string): boolean {
  if (/\bstep\s*(?:\(|\.(?:bind|call|apply)\b)/.test(source)) return false;
  const aliases = [...source.matchAll(ALIAS)].map(([, assigned, renamed]) => assigned ?? renamed);
  if ([...source.matchAll(CALLED)].some(([, name]) => aliases.includes(name))) return false;
  const parameter = CTX_PARAMETER.exec(source)?.[1] ?? 'ctx';
  if (parameter.startsWith('{')) return /\bstep\b(?!\s*:)/.test(parameter);
  const ctx = `(?:ctx|${parameter.replaceAll('$', '\\$')})`;
  return new RegExp(`(?<![\\w$])${ctx}\\.step\\b|\\{[^{}]*\\bstep\\b[^{}]*\\}\\s*=\\s*(?:\\w+\\.)?${ctx}\\b`).test(
    source,
  );
}
