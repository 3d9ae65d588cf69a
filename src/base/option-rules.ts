import type { z } from 'zod';
import { toMilliseconds } from './duration.ts';
import { langChainAdvice } from './errors/langchain-advice.ts';
import { PerdureError } from './errors/perdure-error.ts';
import { suggest } from './errors/suggest.ts';
import { isWellFormed } from './text.ts';

/** A test for an option's value, and the words for what passes it. */
export type Rule = readonly [test: (value: unknown) => boolean, expected: string];

export const ANYTHING: Rule = [() => true, 'anything'];
export const FLAG: Rule = [(value) => typeof value === 'boolean', 'true or false'];
export const TEXT: Rule = [(value) => typeof value === 'string' && value.trim() !== '', 'text that is not blank'];
/** Text that Temporal takes as a name or an id. */
export const NAME: Rule = [
  (value) => TEXT[0](value) && isWellFormed(String(value)),
  'well-formed text that is not blank',
];
export const WEB_ADDRESS: Rule = [
  (value) => typeof value === 'string' && /^https?:\/\//i.test(value) && URL.canParse(value),
  'an address that begins with http:// or https://',
];
export const COUNT: Rule = [(value) => Number.isSafeInteger(value) && Number(value) > 0, 'a whole number above 0'];
export const DURATION: Rule = [(value) => toMilliseconds(value) > 0, 'a duration above 0, such as 500, "30s" or "3d"'];
export const FUNCTION: Rule = [(value) => typeof value === 'function', 'a function'];
export const SCHEMA: Rule = [isSchema, 'a zod 4 schema'];
export const OBJECT: Rule = [
  (value) => typeof value === 'object' && value !== null && !Array.isArray(value),
  'an object',
];
export const NAMES: Rule = [
  (value) => Array.isArray(value) && value.every((name) => typeof name === 'string' && isWellFormed(name)),
  'a list of names',
];

export function either(a: Rule, b: Rule): Rule {
  return [(value) => a[0](value) || b[0](value), `${a[1]}, or ${b[1]}`];
}

/** What is wrong with a set of options. Types catch the same, but not in JavaScript or in JSON from a command line. */
export function optionProblems(
  owner: string,
  options: object,
  rules: Readonly<Record<string, Rule>>,
  required: readonly string[] = [],
): string[] {
  const given = new Map(Object.entries(options).filter(([, value]) => value !== undefined));
  return [
    ...required.filter((key) => !given.has(key)).map((key) => `${owner} needs "${key}": ${rules[key]?.[1]}.`),
    ...[...given].flatMap(([key, value]) => {
      const rule = Object.hasOwn(rules, key) ? rules[key] : undefined;
      if (!rule) return `${owner} has no option "${key}". ${suggest(key, Object.keys(rules))}`;
      return rule[0](value) ? [] : `${owner}: "${key}" must be ${rule[1]}.${langChainAdvice(value)}`;
    }),
  ];
}

/** @throws `INVALID_CONFIGURATION`, listing every problem. */
export function checkOptions(...[owner, options, rules, required]: Parameters<typeof optionProblems>): void {
  const problems = optionProblems(owner, options ?? {}, rules, required);
  if (problems.length > 0) throw new PerdureError('INVALID_CONFIGURATION', problems.join(' '));
}

/** Loads nothing of zod, so code in the sandbox may use it. */
export function isSchema(value: unknown): value is z.ZodType {
  return typeof value === 'object' && value !== null && '_zod' in value && 'safeParseAsync' in value;
}
